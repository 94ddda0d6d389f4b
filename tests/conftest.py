import pytest
from hypothesis import settings

from service.processes import use_one_blas_thread
from service.settings import Settings
from service.store.database import embedded_server
from tests.support.running import Service, data_folder, new_database

use_one_blas_thread()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def folder():
    with data_folder() as path:
        yield path


@pytest.fixture(scope="session")
def service():
    """One service with one worker, for the tests that do it no harm."""
    with data_folder() as path, Service(path) as running:
        yield running


@pytest.fixture(scope="session")
def server():
    with data_folder() as path, embedded_server(Settings(data_dir=path)) as running:
        yield running


@pytest.fixture
def empty(server):
    """The address of a new database."""
    return new_database(server.address)
