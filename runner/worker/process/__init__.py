"""What a worker process does beside a run: it keeps time, measures memory and reports."""

__all__: list[str] = []
