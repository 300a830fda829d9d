"""What was written with, or against, a release goes on working. record.py made the fixtures."""

import base64
import gzip
import json
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import runner
from runner.usercode.fingerprint import Fingerprint
from runner.usercode.objects import unpack
from tests.releases.our_objects import our_objects
from tests.releases.record import finished
from tests.releases.surface import surface
from tests.support.postgres import connect
from tests.support.sweeps import rows

FIRST, SECOND = (Path(__file__).with_name(name) for name in ("v0_1", "v0_2"))
PYTHON_OF_THE_PICKLES = (3, 11)


@pytest.fixture(params=[FIRST, SECOND], ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def promised(release):
    return json.loads((release / "surface.json").read_text())


@pytest.fixture
def study(release):
    shutil.copytree(release / "study", ".", dirs_exist_ok=True)


@pytest.fixture
def released(db, study, release):
    if "://" in db:
        with closing(connect(db)) as server:
            server.execute((release / "store.sql").read_text())
            server.commit()
    else:
        shutil.copy(release / "store.sqlite", db)
    return db


@pytest.mark.slow
def test_every_view_keeps_its_columns_and_their_values(released, release):
    kind = "postgres" if "://" in released else "sqlite"
    views = json.loads(gzip.decompress((release / f"views-{kind}.json.gz").read_bytes()))
    for view, (columns, *old) in views.items():
        now = rows(released, f"SELECT * FROM {view}")
        assert list(now[0])[: len(columns)] == columns
        kept = [[row[column] for column in columns] for row in now]
        assert sorted(map(json.dumps, kept)) == sorted(map(json.dumps, old))


@pytest.mark.parametrize("release", [FIRST])
def test_new_columns_are_derived_where_they_can_be_and_otherwise_null(released):
    found = rows(released, "SELECT * FROM results")
    for row in found:
        assert row["solved"] == (
            None if row["status"] == "pending" else row["stop_reason"] == "target"
        )
        assert {
            row[c] for c in ("bound", "cpu_seconds", "memory", "exit_code", "std_error", "info")
        } == {None}
    assert {row["features"]["n"] for row in found if row["problem"] == "box"} == {5}
    assert {row["seconds"] for row in rows(released, "SELECT seconds FROM metrics")} == {None}


@pytest.mark.slow
def test_the_same_specs_have_nothing_left_to_run(released):
    for name in finished(Path()):
        report = runner.sweep(name, released)
        assert (report.ran, report.pending) == (0, 0)
    assert runner.tune("tuning.toml", released).ran == 0
    assert runner.dry_run("unfinished.toml", released)["to_run"] == 3


@pytest.mark.slow
def test_stored_runs_repeat_from_the_stores_own_copy_of_their_code(released):
    Path("mine.py").unlink()
    sql = """SELECT min(run_id) AS id FROM results
        WHERE status = 'done' AND stop_reason <> 'imported' AND sweep <> 'objects' GROUP BY sweep"""
    differences = [runner.rerun(row["id"], released)["differences"] for row in rows(released, sql)]
    assert len(differences) >= 8 and not any(differences)


@pytest.mark.slow
@pytest.mark.skipif(
    sys.version_info[:2] != PYTHON_OF_THE_PICKLES, reason="objects are known by their bytecode"
)
@pytest.mark.parametrize("release", [SECOND])
def test_objects_from_a_script_keep_their_ids_and_their_pickles_load(released):
    assert subprocess.check_output([sys.executable, "objects.py", released]).split() == [b"0"]
    (row,) = rows(released, "SELECT run_id FROM results WHERE sweep = 'objects'")
    assert runner.rerun(row["run_id"], released)["matches"]


@pytest.mark.parametrize("release", [SECOND])
def test_objects_of_our_own_classes_keep_their_ids_and_their_pickles_load(release):
    recorded = json.loads(gzip.decompress((release / "our-objects.json.gz").read_bytes()))
    now = our_objects()
    for name, (digest, pickled) in recorded.items():
        loaded = unpack(base64.b64decode(pickled))
        assert Fingerprint(now[name]).digest == Fingerprint(loaded).digest == digest, name


def test_a_sweep_whose_driver_was_killed_is_finished(released, shared_ray):
    report = runner.sweep("unfinished.toml", released, progress=False)
    assert (report.ran, report.done) == (3, 5)


@pytest.mark.ray
def test_a_script_written_against_the_release_runs(study, release):
    start = """if True:
        import runpy, sys
        from runner.cluster.private import private_ray
        with private_ray(2):
            runpy.run_path(sys.argv[1], run_name="__main__")
    """
    command = [sys.executable, "-P", "-c", start, release / "script.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert "everything worked" in done.stdout, done.stderr


def test_that_script_leaves_out_no_name_flag_or_key(release, promised):
    script = (release / "script.py").read_text()
    names = {name.split(".")[-1] for name in promised["python"] if name.count(".") == 1}
    keys = {key for table in promised["keys"].values() for key in table}
    assert (names | keys) - set(re.findall(r"\w+", script)) == set()
    shared = dict(re.findall(r'(?m)^    (limits|some|judged) = "(.*)"', script))
    for command, flags in promised["flags"].items():
        lines = " ".join(re.findall(rf'"{command} (.*)"', script))
        words = re.sub(r"\{(\w+)\}", lambda m: shared.get(m[1], ""), lines).split()
        assert set(flags) - set(words) == set(), command


# A file may now say that its edges go both ways, and tabu now picks its search. Both old values
# are still taken, and mean what they did.
CORRECTED = {"problem shortest-path": {"directed": None}, "solver tabu": {"evaluator": "auto"}}


def test_no_name_parameter_default_flag_or_key_has_gone_or_moved(promised):
    now = surface()
    for name, old in promised["python"].items():
        new = now["python"][name]
        known = {parameter[0]: parameter for parameter in new or ()}
        for place, (parameter, kind, default) in enumerate(old or ()):
            _, kind_now, default_now = known.pop(parameter)
            assert kind == kind_now and default in (None, default_now), name
            assert kind in ("KEYWORD_ONLY", "VAR_KEYWORD") or new[place][0] == parameter, name
        assert old is None or all(d or "VAR" in kind for _, kind, d in known.values()), name
    for part in ("flags", "keys"):
        for name, old in promised[part].items():
            assert set(old) <= set(now[part][name]), name
    for name, defaults in promised["built_in"].items():
        assert (defaults | CORRECTED.get(name, {})).items() <= now["built_in"][name].items(), name
