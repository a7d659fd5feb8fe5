# A Slurm cluster. The rules ask for memory and run time themselves, and for more on each retry.
executor: slurm
jobs: 64
retries: 2
# A file that a node wrote may take this many seconds to show on the submit host.
latency-wait: 60
# The plugin waits 40 seconds by default, which is longer than most of these jobs.
slurm-init-seconds-before-status-checks: 10

# Name your site's account and partition in a copy of this file, or on the command line.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
