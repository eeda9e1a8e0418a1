import pytest

from tests.support.servers import Served


@pytest.fixture(scope="session")
def plain_server():
    with Served("--rules", "none", "--workers", 0, "--allow-host", "www.example") as served:
        yield served
