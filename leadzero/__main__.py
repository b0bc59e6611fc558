"""`python -m leadzero` is the `leadzero` command."""

from leadzero.controller.cli.main import main

main()
