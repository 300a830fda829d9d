"""The report and the dashboard, which share their templates."""

__all__: list[str] = []
