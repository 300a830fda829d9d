"""Every private name of Ray that we use. Where a release lacks one, we do without if we safely can."""

import importlib
import json
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from operator import attrgetter
from typing import Any
from unittest import mock

import psutil
import ray

from runner.errors import SweepError

_CONSTANTS = "ray._private.ray_constants"
_UTILS = "ray._private.utils"


def _find(module: str, name: str) -> Any:
    with suppress(ImportError, AttributeError):
        return attrgetter(name)(importlib.import_module(module))
    return None


def _replace(stack: ExitStack, module: str, name: str, value: Any = None) -> bool:
    """With `value`, or by default a function that does nothing."""
    if found := _find(module, name) is not None:
        new = (lambda *_, **__: None) if value is None else value
        stack.enter_context(mock.patch(f"{module}.{name}", new))
    return found


@contextmanager
def quiet_driver() -> Iterator[None]:
    with ExitStack() as stack:
        # Ray would record our command line, which may hold a database password.
        _replace(stack, _UTILS, "get_entrypoint_name", lambda: "runner sweep")
        stack.enter_context(mock.patch("sys.argv", ["runner"]))
        # Under `uv run`, Ray would upload this folder and build an environment per worker.
        _replace(stack, _CONSTANTS, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
        _replace(stack, _UTILS, "set_sigterm_handler")
        # Its warnings would break into the progress display; the pool reports what matters.
        _replace(stack, "ray._private.worker", "listen_error_messages")
        yield


@contextmanager
def lean_head() -> Iterator[None]:
    """One that is on loopback unless it is given an address, and starts nothing that we do not use."""
    with ExitStack() as stack:
        address_of_node = _find("ray._private.services", "get_node_ip_address")
        switched = _replace(stack, _CONSTANTS, "ENABLE_RAY_CLUSTER", False)
        if not switched or (address_of_node and address_of_node() not in ("127.0.0.1", "::1")):
            raise SweepError(
                f"Ray {ray.__version__} cannot be kept to this machine's loopback address, so it "
                "was not started. Install a release that docs/cluster.md names."
            )
        for name in ("start_api_server", "start_monitor", "start_log_monitor"):
            _replace(stack, "ray._private.node", f"Node.{name}")
        yield


def reread_authentication() -> None:
    """Ray caches its token and mode for the life of the process."""
    if initialize := _find("ray._raylet", "Config.initialize"):
        initialize("")
    if loader := _find("ray._raylet", "AuthenticationTokenLoader.instance"):
        loader().reset_cache()


def check_token() -> None:
    """Raises AuthenticationError if one is needed and there is none."""
    module = "ray._private.authentication.authentication_token_setup"
    if ensure := _find(module, "ensure_token_if_auth_enabled"):
        ensure(create_token_if_missing=False)


def cpus() -> float:
    """These two heed a container's limits."""
    count = _find(_UTILS, "get_num_cpus")
    return count(override_docker_cpu_warning=True) if count else psutil.cpu_count()


def memory() -> int:
    total = _find("ray._common.utils", "get_system_memory") or _find(_UTILS, "get_system_memory")
    return int(total() if total else psutil.virtual_memory().total)


def gpus() -> int:
    count = _find(
        "ray._private.accelerators", "NvidiaGPUAcceleratorManager.get_current_node_num_accelerators"
    )
    return count() if count else 0


def dead_process() -> str | None:
    """The name of a process of this driver's own node that has died."""
    dead = _find("ray._private.worker", "_global_node.dead_processes")
    return next((name for name, _ in dead()), None) if dead else None


def lacks_jobs_api() -> bool:
    error = _find(_UTILS, "get_dashboard_dependency_error")
    return bool(error and error())


def local_head() -> str | None:
    """What the address "auto" stands for. Raises ConnectionError if nothing does."""
    find = _find("ray._private.services", "canonicalize_bootstrap_address_or_die")
    return find and find("auto")


class Head:
    """A look at a cluster before joining it. Without Ray's client, `ray.init` finds faults slowly."""

    def __init__(self, address: str) -> None:
        client: Callable[..., Any] | None = _find("ray._raylet", "GcsClient")
        self._client = client and client(address=address)
        self._get("", None)

    def check_versions(self) -> None:
        """Raises RuntimeError if Ray's or Python's differ from ours."""
        metadata, check = (
            self._get("CLUSTER_METADATA", b"cluster"),
            _find(_UTILS, "check_version_info"),
        )
        if metadata and check:
            check(json.loads(metadata), "this machine")

    def dashboard(self) -> str | None:
        return self._get("dashboard", b"dashboard")

    def has_node_here(self) -> bool:
        if not self._client:
            return True
        for node in self._client.get_all_node_info(timeout=10).values():
            with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
                if node.state == node.ALIVE:
                    probe.connect(node.raylet_socket_name)
                    return True
        return False

    def _get(self, key: str, namespace: bytes | None) -> str | None:
        value = self._client and self._client.internal_kv_get(key.encode(), namespace, timeout=10)
        return value.decode() if value else None
