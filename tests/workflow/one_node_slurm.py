"""A one-node Slurm on this machine's loopback, which lives as long as a `with` block."""

import ipaddress
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

# `srun` inside a job does not see SLURM_CONF, so the files must be in Slurm's default folder.
FOLDER = Path("/etc/slurm")
MARK = "# Written by pcmscreen's `make test-slurm`, which also removes it. Process "

_ELSEWHERE = [Path("/etc/slurm-llnl/slurm.conf"), Path("/run/slurm/conf/slurm.conf")]
_PATH = f"{os.defpath}:/usr/sbin:/sbin"
_PROGRAMS = ["mungekey", "munged", "slurmctld", "slurmd", "sbatch"]


class RefusedError(Exception):
    pass


def refuse_other_slurm(folder, environment, elsewhere=()):
    """Raise unless any Slurm configuration here is one that a killed run of ours left."""
    for variable in ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JOB_ID"):
        if variable in environment:
            raise RefusedError(f"{variable} is set, so this machine has a Slurm of its own.")
    for file in (folder / "slurm.conf", folder / "cgroup.conf", *elsewhere):
        if file.exists() or file.is_symlink():
            first = file.read_text().partition("\n")[0] if file.exists() else ""
            if not first.startswith(MARK):
                raise RefusedError(f"{file} belongs to another Slurm, and was left as it is.")
            if psutil.pid_exists(int(first.removeprefix(MARK))):
                raise RefusedError(f"Another `make test-slurm` is using {file}.")


@contextmanager
def one_node_slurm():
    """Yield the daemons' processes."""
    refuse_other_slurm(FOLDER, os.environ, _ELSEWHERE)
    if os.geteuid() != 0 or not all(shutil.which(name, path=_PATH) for name in _PROGRAMS):
        raise RefusedError("This needs root, and munge, slurm-client, slurmctld and slurmd.")
    # Slurm listens on the address of the host's name.
    host = socket.gethostname().partition(".")[0]
    address = socket.gethostbyname(host)
    if not ipaddress.ip_address(address).is_loopback:
        raise RefusedError(f"{host} is {address}, so Slurm would listen beyond the loopback.")

    with ExitStack() as undo:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        undo.callback(signal.signal, signal.SIGTERM, previous)
        scratch = Path(undo.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        scratch.chmod(0o755)
        for name in ("state", "spool", "cgroup"):
            (scratch / name).mkdir()
        for name, text in _configuration(host, address, scratch).items():
            undo.callback((FOLDER / name).unlink, missing_ok=True)
            (FOLDER / name).write_text(f"{MARK}{os.getpid()}\n{text}\n")

        def daemon(name, *flags):
            log = undo.enter_context((scratch / f"{name}.log").open("w"))
            process = subprocess.Popen(
                [name, *flags], stdout=log, stderr=log, env={"PATH": _PATH}, start_new_session=True
            )
            undo.callback(_stop, process)
            return process

        _output("mungekey", f"--keyfile={scratch}/munge.key")
        files = [f"--{kind}-file={scratch}/munge.{kind}" for kind in ("key", "pid", "seed")]
        daemons = [daemon("munged", "--foreground", f"--socket={scratch}/munge.socket", *files)]
        _wait((scratch / "munge.socket").exists, scratch)
        daemons += [daemon("slurmctld", "-D"), daemon("slurmd", "-D")]
        _wait(lambda: _output("sinfo", "--noheader", "--format=%T") == "idle", scratch)
        undo.callback(_cancel_jobs, scratch)
        yield daemons


def _configuration(host, address, scratch):
    with socket.create_server((address, 0)) as first, socket.create_server((address, 0)) as second:
        ports = first.getsockname()[1], second.getsockname()[1]
    slurm = [
        "ClusterName=pcmscreen",
        f"SlurmctldHost={host}({address})",
        "CommunicationParameters=NoCtldInAddrAny,NoInAddrAny",
        f"SlurmctldPort={ports[0]}",
        f"SlurmdPort={ports[1]}",
        "SlurmUser=root",
        f"AuthInfo=socket={scratch}/munge.socket",
        f"StateSaveLocation={scratch}/state",
        f"SlurmdSpoolDir={scratch}/spool",
        f"SlurmctldPidFile={scratch}/slurmctld.pid",
        f"SlurmdPidFile={scratch}/slurmd.pid",
        "ProctrackType=proctrack/pgid",
        "TaskPlugin=task/none",
        "MpiDefault=none",
        "SelectType=select/cons_tres",
        "SelectTypeParameters=CR_CPU_Memory",
        "SchedulerParameters=batch_sched_delay=0",
        "SlurmdParameters=config_overrides",
        "MinJobAge=600",
        "KillWait=2",
        f"NodeName={host} NodeAddr={address} CPUs=2 RealMemory=16000 State=UNKNOWN",
        f"PartitionName=main Nodes={host} Default=YES MaxTime=INFINITE State=UP",
    ]
    cgroup = ["CgroupPlugin=cgroup/v1", "CgroupAutomount=no", f"CgroupMountpoint={scratch}/cgroup"]
    return {"slurm.conf": "\n".join(slurm), "cgroup.conf": "\n".join(cgroup)}


def _output(*command):
    done = subprocess.run(command, capture_output=True, text=True, env={"PATH": _PATH})
    return done.stdout.strip()


def _wait(condition, scratch):
    deadline = time.monotonic() + 60
    while not condition():
        if time.monotonic() > deadline:
            logs = "\n".join(log.read_text() for log in scratch.glob("*.log"))
            raise TimeoutError(f"Slurm did not answer in a minute. Its logs:\n{logs}")
        time.sleep(0.2)


def _cancel_jobs(scratch):
    _output("scancel", "--partition=main")
    _wait(lambda: not _output("squeue", "--noheader"), scratch)


def _stop(process):
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
