"""A local sweep keeps to this machine."""

import ipaddress
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from runner.cluster import internals
from runner.cluster.folder import new_folder, object_store_bytes
from tests.support.processes import Background, wait_for
from tests.support.sweeps import ROOT, count, write

# Loaded by every Python process; it records an outside address and refuses before it is used.
GUARD = """
import os, sys

def note(name, text):
    with open(os.path.join(os.path.dirname(__file__), name), "a") as file:
        print(text, file=file)

def guard(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in (None, "localhost", "127.0.0.1", "::1"):
        note("outside", host)
        raise OSError("refused by the test")

sys.addaudithook(guard)
note("guarded", sys.orig_argv)
"""


@pytest.mark.ray
def test_no_request_leaves_no_port_is_open_to_the_lan_and_home_is_untouched(tmp_path):
    write("guard/sitecustomize.py", GUARD)
    (tmp_path / "home").mkdir()
    env = {"PYTHONPATH": str(tmp_path / "guard"), "HOME": str(tmp_path / "home")}
    pretend = "import sys; sys.audit('socket.getaddrinfo', 'pretend.invalid')"
    subprocess.run([sys.executable, "-c", pretend], env=os.environ | env, capture_output=True)
    write(
        "my.py",
        """
        import os, pathlib, time

        def s(problem, run):
            pathlib.Path("solvers_home").write_text(os.environ["HOME"])
            run.evaluate(problem.lower)
            while not os.path.exists("go"):
                time.sleep(0.05)
        """,
    )
    for name in ("runner.py", "storage.py", "algorithms.py", "cli.py"):
        write(name, "raise SystemExit('a file of the user was imported instead of ours')")
    with Background("sweep", "--problem", "sphere", "--solver", "my.py:s", env=env) as driver:
        wait_for(lambda: count(None, "status = 'running'"))
        sockets = [c for process in driver.family() for c in process.net_connections("inet")]
        Path("go").touch()
        assert driver.wait() == 0, driver.output()
        assert driver.family() == []
    addresses = {ipaddress.ip_address(c.laddr.ip) for c in sockets}
    assert addresses
    assert all((getattr(a, "ipv4_mapped", None) or a).is_loopback for a in addresses), addresses
    assert "default_worker.py" in Path("guard/guarded").read_text()
    assert Path("guard/outside").read_text().split() == ["pretend.invalid"]
    assert Path("solvers_home").read_text() == env["HOME"]
    assert list((tmp_path / "home").iterdir()) == []


def test_a_script_beside_its_own_storage_module_is_told_of_the_clash():
    write("storage.py", "")
    done = subprocess.run(
        [sys.executable, write("script.py", "import runner")], capture_output=True
    )
    assert b"storage.py clashes with solver-runner" in done.stderr


@pytest.mark.ray
def test_ray_starts_with_a_token_whatever_the_environment_says(tmp_path):
    (folder := tmp_path / "一時 é").mkdir()
    script = """
        import os, ray, subprocess, sys
        from runner.cluster.private import private_ray

        with private_ray(1) as started:
            assert ray.get(ray.remote(lambda: 1).remote()) == 1
            stranger = f"from ray._raylet import GcsClient; GcsClient({started.address!r}).internal_kv_get(b'', None)"
            assert b"uthentic" in subprocess.run([sys.executable, "-c", stranger], capture_output=True).stderr
    """
    env = os.environ | {"TMPDIR": str(folder), "RAY_AUTH_MODE": "disabled"}
    subprocess.run([sys.executable, write("script.py", script)], env=env, check=True)


def test_a_full_temporary_folder_is_passed_over_and_a_small_container_heeded(monkeypatch):
    monkeypatch.setenv("TMPDIR", "/proc")  # no room
    (folder := new_folder()).joinpath("empty").rmdir()
    folder.rmdir()
    assert folder.parent == Path("/tmp")
    monkeypatch.setattr("ray._common.utils.get_system_memory", lambda: 2**31)
    assert object_store_bytes(internals.memory()) == 2**31 // 10


@pytest.mark.slow
def test_a_ray_that_does_not_start_or_cannot_be_kept_local_is_a_plain_error():
    script = """
        import ray, runner
        from ray._private import node, ray_constants

        def busy(**_):
            raise Exception("The current node timed out during startup.")

        ray.init = busy
        del node.Node.start_monitor
        for _ in range(2):
            try:
                runner.sweep({"budget": {"evaluations": 1}, "problems": ["sphere"], "solvers": ["random-search"]})
            except runner.SweepError as error:
                print(error)
            vars(ray_constants).pop("ENABLE_RAY_CLUSTER", None)
    """
    said = subprocess.check_output(
        [sys.executable, write("script.py", script)], text=True
    ).splitlines()
    assert said[0] == "Ray did not start: The current node timed out during startup."
    assert "cannot be kept to this machine's loopback" in said[1]


def test_rays_private_names_are_in_one_module():
    pattern = re.compile(r"\bray\._")
    found = [
        path.name for path in (ROOT / "runner").rglob("*.py") if pattern.search(path.read_text())
    ]
    assert found == ["internals.py"]
