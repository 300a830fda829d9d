"""Records a release for test_promises.py: `python -m tests.releases.record FOLDER`.

Run it once, as root, with the release's packages. It sweeps FOLDER/study under a made-up host name
and path, and writes both stores, their views and the public surface into FOLDER.
"""

import gzip
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from tests.releases.surface import surface
from tests.support.postgres import PostgresServer, connect
from tests.support.processes import Background, command, wait_for
from tests.support.sweeps import count, rows

VIEWS = ("results", "traces", "metrics", "solutions", "outputs", "provenance", "kept")


def finished(study):
    """The sweep files that are run to their end."""
    return sorted({path.name for path in study.glob("*.toml")} - {"tuning.toml", "unfinished.toml"})


def sweep_everything(db):
    for name in finished(Path()):
        command("sweep", name, "--db", db, expect=int(name == "failures.toml"))
    subprocess.run([sys.executable, "objects.py", db], check=True)
    command("import", "published.csv", "--db", db, "--label", "paper", "--sweep", "built-in")
    command("tune", "tuning.toml", "--db", db, "-o", "/srv/tuned.toml")
    stalls = {"STUDY_STALLS": "1"}
    with Background("sweep", "unfinished.toml", "--db", db, "--workers", 1, env=stalls):
        wait_for(lambda: count(db, "status = 'running'"))  # and then the driver is killed


def save_views(db, path):
    views = {view: rows(db, f"SELECT * FROM {view}") for view in VIEWS}
    tables = {
        view: [list(found[0]), *(list(row.values()) for row in found)]
        for view, found in views.items()
    }
    path.write_bytes(gzip.compress(json.dumps(tables).encode(), mtime=0))


def main(folder):
    socket.sethostname("example")
    subprocess.run(["mount", "-t", "tmpfs", "none", "/srv"], check=True)
    os.chdir(shutil.copytree(folder / "study", "/srv/study"))
    sweep_everything("results.db")
    with closing(connect("results.db")) as store:
        store.execute("PRAGMA page_size = 1024")
        store.execute("VACUUM INTO ?", [str(folder / "store.sqlite")])
    with closing(connect(str(folder / "store.sqlite"))) as store:
        store.execute("PRAGMA journal_mode = WAL")
    save_views("results.db", folder / "views-sqlite.json.gz")
    with closing(PostgresServer()) as server:
        sweep_everything(db := server.new_database())
        dump = re.sub(r"(?m)^(--|\\(un)?restrict).*\n", "", server.dump(db))
        (folder / "store.sql").write_text(re.sub(r"\n\n+(?=[A-Z]+ [A-Z])", "\n", dump))
        save_views(db, folder / "views-postgres.json.gz")
    (folder / "surface.json").write_text(json.dumps(surface()) + "\n")


if __name__ == "__main__":
    if sys.argv[2:] == ["--inside"]:
        main(Path(sys.argv[1]).resolve())
    else:
        os.execvp("unshare", ["unshare", "--uts", "--mount", *sys.orig_argv, "--inside"])
