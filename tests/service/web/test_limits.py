from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.service.running import until
from tests.service.web.site import new_account, token
from wheatblend.web import limits

ASH = new_account()
MB = 2**20


def begin_post(site, path, size, by):
    """A request whose headers are sent, but not its body."""
    connection = HTTPConnection("127.0.0.1", site.client.base_url.port, timeout=30)
    connection.putrequest("POST", f"{path}?grower={ASH.grower}&market={ASH.market}")
    connection.putheader("Authorization", f"Bearer {by}")
    connection.putheader("Content-Length", str(size))
    connection.endheaders()
    return closing(connection)


@pytest.mark.parametrize(
    ("path", "most"),
    [("/v1/events", 4), ("/v1/what-if", 4), ("/v1/commits", 4), ("/v1/loads", 20), ("/v1/prices", 20)],
)
def test_a_body_that_is_too_large_or_a_strangers_is_refused_unread(lone_site, path, most):
    with begin_post(lone_site, path, most * MB + 1, token("operator")) as connection:
        assert connection.getresponse().status == 413
    with begin_post(lone_site, path, 10, "stranger") as connection:
        assert connection.getresponse().status == 401


def test_a_body_that_does_not_give_its_size_is_cut_off(lone_site):
    response = lone_site.post("/v1/events", content=(b" " * MB for _ in range(5)))
    assert (response.status_code, response.json()["detail"]) == (413, "the body is larger than 4 MB")


def test_a_body_that_never_comes_is_given_up(lone_site, monkeypatch):
    monkeypatch.setattr(limits, "BODY_SECONDS", 0.05)
    with begin_post(lone_site, "/v1/loads", 10, token("operator")) as connection:
        assert connection.getresponse().status == 408


def test_a_grower_has_one_upload_at_a_time_and_a_dropped_one_is_freed(lone_site):
    def status_of_empty_upload(account):
        return lone_site.post("/v1/loads", account, by=token("link", account)).status_code

    with begin_post(lone_site, "/v1/loads", 10, token("link", ASH)):
        until(lambda: status_of_empty_upload(ASH) == 429, "the slot to be taken", 30)
        assert status_of_empty_upload(new_account("box")) == 422
    until(lambda: status_of_empty_upload(ASH) == 422, "the slot to be freed", 30)
