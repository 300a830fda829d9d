"""The `runner` command. Each subcommand has a file, which parses options, calls `runner` and prints.

A command's docstring is its `--help`. Commands import what they need when called, to keep that quick.
"""

__all__: list[str] = []
