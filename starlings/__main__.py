"""`python -m starlings`."""

from starlings.cli import main

main()
