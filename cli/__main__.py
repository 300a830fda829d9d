"""Lets `python -m cli` stand for the `runner` command."""

from cli.main import main

main()
