import pytest

from tests.station.store.postgres import Postgres, find_programs


@pytest.fixture(scope="session")
def server():
    if find_programs() is None:
        pytest.skip("needs PostgreSQL")
    with Postgres() as running:
        yield running


@pytest.fixture
def url(server):
    return server.new_database()


@pytest.fixture
def path(tmp_path):
    return str(tmp_path / "站 100%#1.db")


@pytest.fixture(params=["path", "url"])
def db(request):
    """An empty database of each kind."""
    return request.getfixturevalue(request.param)
