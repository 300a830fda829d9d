"""A local sweep keeps to this machine."""

import ipaddress
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.processes import Background, wait_for
from tests.support.sweeps import count, write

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
