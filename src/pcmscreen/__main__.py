"""`python -m pcmscreen`, for where the `pcmscreen` command is not on the path."""

from pcmscreen.cli import main

main()
