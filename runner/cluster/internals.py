"""Every private name of Ray that we use. No other module may use one.

Any release of Ray may drop such a name, so each is looked up when it is needed. Where it is missing
we do without, unless that would be unsafe. Some are replaced while Ray starts, because it has no
option for what we need, and are put back straight afterwards.
"""

import importlib
import json
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from operator import attrgetter
from typing import Any

import psutil
import ray

from runner.errors import SweepError

_CONSTANTS = "ray._private.ray_constants"
_SERVICES = "ray._private.services"
_UTILS = "ray._private.utils"
_WORKER = "ray._private.worker"
_RAYLET = "ray._raylet"
_TIMEOUT_SECONDS = 10


def _find(module: str, name: str) -> Any:
    """Return what the module has under `name`, which may have dots, or None if it is missing."""
    try:
        return attrgetter(name)(importlib.import_module(module))
    except (ImportError, AttributeError):
        return None


def _replace(undo: ExitStack, module: str, name: str, value: Any) -> bool:
    """Set the module's `name` to `value` until `undo` closes. Return False if it has no such name."""
    original = _find(module, name)
    if original is None:
        return False
    class_name, _, attribute = name.rpartition(".")
    owner = _find(module, class_name) if class_name else importlib.import_module(module)
    setattr(owner, attribute, value)
    undo.callback(setattr, owner, attribute, original)
    return True


def _do_nothing(*_: Any, **__: Any) -> None:
    pass


@contextmanager
def quiet_driver() -> Iterator[None]:
    """Keep a `ray.init` in this block from recording, uploading or taking over what is ours."""
    with ExitStack() as undo:
        # Ray would record our command line, which may hold a database password.
        _replace(undo, _UTILS, "get_entrypoint_name", lambda: "runner sweep")
        undo.callback(setattr, sys, "argv", sys.argv)
        sys.argv = ["runner"]
        # Under `uv run`, Ray would upload this folder and build an environment per worker.
        _replace(undo, _CONSTANTS, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
        # The driver has a handler of its own, which lets it store its results first.
        _replace(undo, _UTILS, "set_sigterm_handler", _do_nothing)
        # Its warnings would break into the progress display; the pool reports what matters.
        _replace(undo, _WORKER, "listen_error_messages", _do_nothing)
        yield


@contextmanager
def lean_head() -> Iterator[None]:
    """Make a head that starts in this block leave out the processes that we do not use.

    It also listens on loopback only, unless it is given an address.

    Raises:
        SweepError: If this release of Ray cannot be kept to loopback.
    """
    with ExitStack() as undo:
        address_of_node = _find(_SERVICES, "get_node_ip_address")
        is_local = _replace(undo, _CONSTANTS, "ENABLE_RAY_CLUSTER", False)
        if is_local and address_of_node:
            is_local = address_of_node() in ("127.0.0.1", "::1")
        if not is_local:
            raise SweepError(
                f"Ray {ray.__version__} cannot be kept to this machine's loopback address, so it "
                "was not started. Install a release that docs/cluster.md names."
            )
        for method in ("start_api_server", "start_monitor", "start_log_monitor"):
            _replace(undo, "ray._private.node", f"Node.{method}", _do_nothing)
        yield


def reread_authentication() -> None:
    """Make Ray read its token and mode from the environment again. It caches them for good."""
    if initialize := _find(_RAYLET, "Config.initialize"):
        initialize("")
    if loader := _find(_RAYLET, "AuthenticationTokenLoader.instance"):
        loader().reset_cache()


def check_token() -> None:
    """Raise Ray's AuthenticationError if a token is needed and there is none."""
    module = "ray._private.authentication.authentication_token_setup"
    if ensure := _find(module, "ensure_token_if_auth_enabled"):
        ensure(create_token_if_missing=False)


def cpus() -> float:
    """Return how many CPUs this machine has, or its container may use."""
    count = _find(_UTILS, "get_num_cpus")
    return count(override_docker_cpu_warning=True) if count else psutil.cpu_count()


def memory() -> int:
    """Return how many bytes of memory this machine has, or its container may use."""
    total = _find("ray._common.utils", "get_system_memory") or _find(_UTILS, "get_system_memory")
    return int(total() if total else psutil.virtual_memory().total)


def gpus() -> int:
    """Return how many Nvidia GPUs this machine has."""
    count = _find(
        "ray._private.accelerators", "NvidiaGPUAcceleratorManager.get_current_node_num_accelerators"
    )
    return count() if count else 0


def dead_process() -> str | None:
    """Return the name of a process that has died in the node that we started, if there is one."""
    dead_processes = _find(_WORKER, "_global_node.dead_processes")
    if dead_processes:
        for name, _ in dead_processes():
            return name
    return None


def lacks_jobs_api() -> bool:
    """Return whether Ray was installed without the extra packages that submitting a job needs."""
    find_error = _find(_UTILS, "get_dashboard_dependency_error")
    return bool(find_error and find_error())


def local_head() -> str | None:
    """Return what the address "auto" stands for, or None if this Ray will not tell us.

    Raises:
        ConnectionError: If it stands for nothing, as no node runs on this machine.
    """
    resolve = _find(_SERVICES, "canonicalize_bootstrap_address_or_die")
    return resolve("auto") if resolve else None


class Head:
    """A look at the cluster whose head is at `address`, before joining it.

    Making one raises Ray's error if the head does not answer or refuses our token. If this Ray lacks
    the client that we use, every check passes, and `ray.init` finds the fault more slowly.
    """

    def __init__(self, address: str) -> None:
        client_class = _find(_RAYLET, "GcsClient")
        self._client = client_class(address=address) if client_class else None
        self._get("", namespace=None)  # any request will show whether we are let in

    def check_versions(self) -> None:
        """Raise RuntimeError if the head's Ray or Python is not the same version as ours."""
        metadata = self._get("CLUSTER_METADATA", namespace=b"cluster")
        check = _find(_UTILS, "check_version_info")
        if metadata and check:
            check(json.loads(metadata), "this machine")

    def dashboard(self) -> str | None:
        """Return the HOST:PORT of the dashboard, which serves the Jobs API, if there is one."""
        return self._get("dashboard", namespace=b"dashboard")

    def has_node_here(self) -> bool:
        """Return whether one of the cluster's nodes runs on this machine, as its socket shows."""
        if not self._client:
            return True
        for node in self._client.get_all_node_info(timeout=_TIMEOUT_SECONDS).values():
            if node.state == node.ALIVE:
                with suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
                    probe.connect(node.raylet_socket_name)
                    return True
        return False

    def _get(self, key: str, namespace: bytes | None) -> str | None:
        """Return a value from the head's table of keys and values."""
        if not self._client:
            return None
        value = self._client.internal_kv_get(key.encode(), namespace, timeout=_TIMEOUT_SECONDS)
        return value.decode() if value else None
