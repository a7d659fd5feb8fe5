"""Many gene sets at once: shared fits, chunks, controls and the results table."""
