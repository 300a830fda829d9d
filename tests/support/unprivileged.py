"""`python unprivileged.py UID COMMAND...` in a mount namespace of its own: runs it as that user.

Python and the checkout may lie in root's closed home, so a way to them is opened first.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

NOBODY = 65534


def as_user(uid=NOBODY):
    """A prefix for a command."""
    return ["unshare", "--mount", sys.executable, __file__, str(uid)]


def is_possible():
    tools = os.geteuid() == 0 and shutil.which("setpriv") and shutil.which("unshare")
    return bool(tools) and not subprocess.run(["unshare", "--mount", "true"]).returncode


def open_ways(*paths):
    paths = [Path(path).resolve() for path in paths]
    for closed in sorted({folder for path in paths for folder in path.parents}):
        if closed.stat().st_mode & 1:
            continue
        aside = tempfile.mkdtemp(dir="/tmp")
        subprocess.run(["mount", "--rbind", closed, aside], check=True)
        subprocess.run(["mount", "-t", "tmpfs", "-o", "mode=755", "none", closed], check=True)
        for name in {p.relative_to(closed).parts[0] for p in paths if closed in p.parents}:
            (closed / name).mkdir()
            subprocess.run(["mount", "--rbind", f"{aside}/{name}", closed / name], check=True)
        subprocess.run(["umount", "--lazy", aside], check=True)
        os.rmdir(aside)


if __name__ == "__main__":
    uid, *command = sys.argv[1:]
    open_ways(sys.base_prefix, sys.prefix, Path(__file__).parents[2], Path.cwd())
    os.chdir(Path.cwd())
    os.environ["HOME"] = str(Path.cwd())
    os.execvp(
        "setpriv", ["setpriv", f"--reuid={uid}", f"--regid={uid}", "--clear-groups", *command]
    )
