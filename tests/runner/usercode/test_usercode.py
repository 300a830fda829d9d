"""Users' functions load from a snapshot of their files."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from algorithms import InputError
from runner.usercode.source import Source
from tests.support.sweeps import write


def call(source):
    """In a process of its own, as loading cannot be undone."""
    code = """if True:
        import contextlib, pickle, sys
        from runner.usercode.code import LoadedCode
        try:
            code = LoadedCode([pickle.load(sys.stdin.buffer)], {}, [], lambda *_: contextlib.nullcontext())
            result = code.load(0)()
        except Exception as error:
            result = error
        pickle.dump(result, sys.stdout.buffer)
    """
    command = [sys.executable, "-P", "-c", code]
    result = pickle.loads(subprocess.check_output(command, input=pickle.dumps(source)))
    if isinstance(result, Exception):
        raise result
    return result


def read(reference):
    return Source.read(reference, Path())


@pytest.mark.slow
def test_siblings_and_packages_are_found_and_later_edits_do_not_reach_the_snapshot():
    write(
        "a/main.py", "from parts import deep\ndef f():\n    import late\n    return deep.X + late.Y"
    )
    write("a/parts/deep.py", "from .leaf import X")
    write("a/parts/leaf.py", "X = 1")
    write("a/late.py", "Y = 10")
    write("a/unused.py", "")
    source = read("a/main.py:f")
    assert sorted(source.files) == ["late.py", "main.py", "parts/deep.py", "parts/leaf.py"]
    write("a/late.py", "Y = 20")
    assert call(source) == 11
    assert call(read("a/main.py:f")) == 21


@pytest.mark.parametrize("name", ["algorithms", "runner", "random", "my-solver"])
def test_the_file_itself_may_have_any_name(name):
    write(f"{name}.py", "def f(): return 7")
    assert call(read(f"{name}.py:f")) == 7


def test_importing_a_sibling_named_like_one_of_our_packages_names_the_clash():
    write("main.py", "import storage\ndef f(): pass")
    write("storage/__init__.py", "")
    with pytest.raises(InputError, match=r"storage/__init__\.py clashes"):
        call(read("main.py:f"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def solver(): pass", "no function 'solve'. Did you mean 'solver'"),
        ("x = 1\ndef solve(:", "line 2: SyntaxError"),
        ("import nowhere_to_be_found", "line 1, in <module>"),
        ("raise SystemExit(3)", "SystemExit"),
    ],
)
def test_a_broken_file_is_explained(text, message):
    write("my.py", text)
    with pytest.raises(InputError, match=message):
        call(read("my.py:solve"))


def test_a_file_saved_as_utf16_loads():
    Path("my.py").write_text("def f():\r\n    return 'é'\r\n", encoding="utf-16")
    assert call(read("my.py:f")) == "é"
