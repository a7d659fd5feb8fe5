"""What the Snakemake workflow needs: its plan, its jobs, and the care of its output folder."""
