import shutil
from unittest.mock import patch
from uuid import uuid4

import pytest

from wheatblend.serving.embedded import embedded_redis
from wheatblend.settings.service import Settings


@pytest.fixture(
    scope="session", params=["redis-server", "stand-in"] if shutil.which("redis-server") else ["stand-in"]
)
def redis_url(request):
    found = shutil.which(request.param)
    with patch("shutil.which", return_value=found):
        server = embedded_redis()
        url = server.__enter__()
    yield url
    server.__exit__(None, None, None)


@pytest.fixture
def settings(redis_url):
    return Settings(redis_url=redis_url, topic_prefix=uuid4().hex)
