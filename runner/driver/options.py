"""How to drive a sweep, as opposed to what is in it."""

from typing import NamedTuple

from algorithms import InputError


class Options(NamedTuple):
    workers: int | None = None
    address: str | None = None
    fail_fast: bool = False
    progress: bool = True

    def check(self) -> None:
        """Raise InputError unless a sweep can be driven from here like this."""
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers must be at least 1, not {self.workers}")
        if self.address:
            from runner.cluster.existing import check_cluster  # loads Ray

            check_cluster(self.address)
