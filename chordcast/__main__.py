"""`python -m chordcast`."""

from chordcast.cli import main

main()
