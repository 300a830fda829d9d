"""Answers about users' code for a driver, which never imports that code itself."""

__all__: list[str] = []
