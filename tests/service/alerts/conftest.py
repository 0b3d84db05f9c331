import pytest

from tests.service.alerts.rig import Rig
from wheatblend.serving.embedded import embedded_broker


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
def rig(tmp_path):
    with embedded_broker() as brokers:
        yield Rig(brokers, tmp_path)
