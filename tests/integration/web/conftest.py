import httpx
import pytest

from tests.service.web.site import SECRET, Site


@pytest.fixture
def service(serve):
    return serve(http_secret=SECRET, http_host="127.0.0.1")


@pytest.fixture
def site(service):
    with httpx.Client(base_url=service.url, trust_env=False, timeout=120) as client:
        yield Site(client)
