"""Every request here is made in-process: no address but loopback is ever opened."""

import pytest
from fastapi.testclient import TestClient

from limits.errors import InputError
from station.job import Job
from station.web.access import Access
from station.web.app import make_app
from station.web.desk import Desk

TOKEN = "correct-horse-battery"
LOCAL = "http://127.0.0.1:8470"
LINE_PC = "http://192.0.2.7:8470"


def client(url=LOCAL, **access):
    return TestClient(make_app(Job("", "sim", ""), Desk("sim", True), Access(**access)), base_url=url)


@pytest.mark.parametrize("host", ["127.0.0.1:8470", "localhost:8470", "LOCALHOST", "[::1]:8470"])
def test_loopback_needs_no_token(host):
    assert client().get("/api/state", headers={"Host": host}).json()["phase"] == "setup"


@pytest.mark.parametrize(
    "host", ["shop.example", "localhost.shop.example", "127.0.0.1.shop.example:8470", "192.0.2.7", "a@localhost", ""]
)
def test_a_foreign_host_is_refused(host):
    assert client().get("/api/state", headers={"Host": host}).status_code == 403


@pytest.mark.parametrize("origin", ["http://shop.example", "http://127.0.0.1:9999", "null", ""])
def test_a_foreign_origin_changes_nothing(origin):
    page = client()
    before = page.get("/api/state").json()
    assert page.post("/api/stop", headers={"Origin": origin}).status_code == 403
    assert page.get("/api/state").json() == before
    assert page.post("/api/stop", headers={"Origin": LOCAL}).status_code == 204
    assert page.get("/api/state").json() != before


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "line-pc", ""])
def test_any_other_address_needs_a_token(host):
    with pytest.raises(InputError, match="--token"):
        Access(host)


@pytest.mark.parametrize("token", ["", "short", "sixteen characters; and more"])
def test_a_weak_token_is_refused(token):
    with pytest.raises(InputError, match="16 or more"):
        Access(token=token)


def test_every_route_wants_the_token():
    page = client(LINE_PC, host="0.0.0.0", token=TOKEN)
    routes = [(min(getattr(route, "methods", ["GET"])), route.path) for route in page.app.routes]
    assert ("POST", "/api/unit") in routes
    for method, path in routes:
        assert page.request(method, path).status_code == 401
        assert page.request(method, path, params={"token": "错" * 16}).status_code == 401
        assert page.request(method, path, headers={"Authorization": "Bearer " + TOKEN[:-1]}).status_code == 401
    assert page.get("/api/state", headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200


def test_a_browser_gives_the_token_once_and_it_leaves_the_address_bar():
    page = client(LINE_PC, host="192.0.2.7", token=TOKEN)
    opened = page.get("/", params={"token": TOKEN})
    assert (opened.status_code, str(opened.url)) == (200, f"{LINE_PC}/")
    assert "HttpOnly" in opened.history[0].headers["set-cookie"]
    assert page.post("/api/stop").status_code == 204


def test_the_token_does_not_excuse_a_foreign_host_or_origin():
    page = client(LINE_PC, host="0.0.0.0", token=TOKEN)
    page.get("/", params={"token": TOKEN})
    assert page.get("/api/state", headers={"Host": "shop.example:8470"}).status_code == 403
    assert page.post("/api/stop", headers={"Origin": "http://shop.example"}).status_code == 403


def test_the_page_cannot_be_framed_cached_or_load_from_elsewhere():
    headers = client().get("/").headers
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert "default-src 'self'" in headers["content-security-policy"]
    assert headers["cache-control"] == "no-store"
