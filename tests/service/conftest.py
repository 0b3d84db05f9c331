import pytest

from tests.service.running import Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One embedded `serve` for all the tests, each of which keeps to a market of its own."""
    with Service.start(tmp_path_factory.mktemp("service")) as running:
        yield running
