import pytest

from tests.support.postgres import PostgresServer


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared_ray" in item.fixturenames:
            item.add_marker("ray")
    # These mostly wait. Begun last, they would keep one worker busy while the other had nothing to do.
    items.sort(key=lambda item: item.path.parent.name != "cluster")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RUNNER_DB", raising=False)


@pytest.fixture(scope="session")
def postgres():
    server = PostgresServer()
    yield server
    server.close()


@pytest.fixture(params=["sqlite", "postgres"])
def db(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return str(tmp_path / "store.db")
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def shared_ray():
    """Sweeps called from Python use this Ray rather than start their own."""
    from runner.cluster.private import private_ray

    with private_ray(cpus=2):
        yield


@pytest.fixture(params=["forks", "no forks"])
def either_way(request, monkeypatch):
    """Processes are forked, or started afresh as where forking is unsafe."""
    monkeypatch.setenv("RUNNER_FORK", str(int(request.param == "forks")))
    return request.param
