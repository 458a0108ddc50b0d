"""Run the command line as `python -m hfkg`."""

from hfkg.cli.main import main

main()
