"""`python -m recog` is the `recog` command."""

from recog.cli.main import main

main()
