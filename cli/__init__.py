"""The `runner` command. Commands import what they need when called, to keep --help quick."""

__all__: list[str] = []
