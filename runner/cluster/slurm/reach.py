"""Finds the jobs whose Ray nodes the driver cannot connect to.

Ray needs connections both ways. Where a firewall allows only those from the nodes, a node registers
with the head, gets no work, and is given up much later with an error that does not say why.
"""

import socket
from collections.abc import Callable, Iterable, Iterator, Mapping

Address = tuple[str, int]
NodeAddresses = Callable[[], Mapping[str, Address]]
"""Gives the host and port of each node that has registered with the head, by the id of its job."""


class Reach:
    """Tries to connect to the nodes at `addresses`, each until that has worked once.

    Attributes:
        needs_second_try: Whether a node has just failed for the first time.
    """

    def __init__(self, addresses: NodeAddresses) -> None:
        self.needs_second_try = False
        self._addresses = addresses
        self._reached: set[str] = set()
        self._failed_once: set[str] = set()

    def unreachable(self, running: Iterable[str]) -> Iterator[tuple[str, str]]:
        """Yield each of these `running` jobs whose node is out of reach, with a sentence on it.

        A node must fail in two calls, since one whose job has just ended would fail too.
        """
        self.needs_second_try = False
        untried = set(running) - self._reached
        addresses = self._addresses() if untried else {}
        for job in sorted(untried & addresses.keys()):
            error = connection_error(addresses[job], seconds=5)
            if not error:
                self._reached.add(job)
            elif job in self._failed_once:
                yield job, _explanation(job, addresses[job], error)
            else:
                self._failed_once.add(job)
                self.needs_second_try = True


def connection_error(address: Address, seconds: float) -> OSError | None:
    """Return why we cannot connect to this host and port within `seconds`, or None if we can."""
    try:
        socket.create_connection(address, timeout=seconds).close()
    except OSError as error:
        return error
    return None


def _explanation(job: str, address: Address, error: OSError) -> str:
    host, port = address
    return (
        f"The driver on {socket.gethostname()} cannot reach the node of job {job} at {host}:{port} "
        f"({error.strerror or error}). A firewall may be in the way. If the driver is on a login "
        "node, use --detach to run it among the workers."
    )
