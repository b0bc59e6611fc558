"""Who gets past the guard, with a stand-in for the console behind it."""

import socket

import pytest
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Route, WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from leadzero.controller.console.guard import MOST_BODY_BYTES, Guard, make_access

TOKEN = "a-token-for-this-test"


def guarded(host="127.0.0.1", token=None, names=()):
    async def greet(connection):
        await connection.accept()
        await connection.send_text("in")
        await connection.close()

    routes = [
        Route("/", lambda _: PlainTextResponse("in"), methods=["GET", "POST"]),
        WebSocketRoute("/", greet),
    ]
    app = Guard(Starlette(routes=routes), make_access(host, token, names))
    return TestClient(app, "http://127.0.0.1:8080", follow_redirects=False)


def gets_in(client, **headers):
    """By a request and by a socket alike."""
    headers = {"host": "127.0.0.1:8080"} | {key.replace("_", "-"): value for key, value in headers.items()}
    by_request = client.post("/", headers=headers).status_code == 200
    try:
        with client.websocket_connect("ws://127.0.0.1:8080/", headers=headers) as connection:
            by_socket = connection.receive_text() == "in"
    except WebSocketDisconnect:
        by_socket = False
    assert by_request == by_socket
    return by_request


@pytest.mark.parametrize("host", ["127.0.0.1:8080", "localhost:9000", "LOCALHOST", "[::1]:8080"])
def test_loopback_is_let_in_by_any_of_its_names(host):
    assert gets_in(guarded(), host=host, origin=f"http://{host}")


@pytest.mark.parametrize(
    "host", ["other.example", "127.0.0.1.other.example", "localhost@other.example", "192.0.2.7", "", "[::1"]
)
def test_another_name_for_this_pc_is_refused(host):
    assert not gets_in(guarded(), host=host, origin=f"http://{host}")


@pytest.mark.parametrize(
    "origin", ["http://other.example", "http://127.0.0.1:8081", "http://127.0.0.1", "null", ""]
)
def test_another_page_is_refused_even_with_the_token(origin):
    assert not gets_in(guarded(), origin=origin)
    assert not gets_in(guarded(token=TOKEN), origin=origin, authorization=f"Bearer {TOKEN}")


def test_another_site_may_link_to_a_page_but_not_load_or_frame_it():
    def status(destination):
        return (
            guarded()
            .get("/", headers={"sec-fetch-site": "cross-site", "sec-fetch-dest": destination})
            .status_code
        )

    assert [status(each) for each in ("document", "iframe", "image", "script")] == [200, 403, 403, 403]
    assert "frame-ancestors 'none'" in guarded().get("/").headers["content-security-policy"]


def test_a_token_is_needed_from_everywhere_once_there_is_one():
    client = guarded("0.0.0.0", TOKEN, ["Grinder.example"])
    assert not gets_in(client)
    assert not gets_in(client, authorization=f"Bearer {TOKEN}x")
    assert client.get(f"/?token={TOKEN}").status_code == 401
    for host in ("192.0.2.7:8080", "grinder.example"):
        assert gets_in(client, host=host, authorization=f"Bearer {TOKEN}")
    assert not gets_in(client, host="other.example", authorization=f"Bearer {TOKEN}")


def test_a_browser_signs_in_by_a_form_and_keeps_no_token():
    client = guarded(token=TOKEN)
    assert client.get("/", headers={"accept": "text/html"}).headers["location"] == "/login"
    assert client.post("/login", data={"token": "wröng"}).status_code == 401
    assert not gets_in(client)
    cookie = client.post("/login", data={"token": TOKEN}).headers["set-cookie"]
    assert TOKEN not in cookie and "httponly" in cookie.lower() and "samesite=strict" in cookie.lower()
    assert gets_in(client)


def test_a_body_has_a_limit():
    assert guarded().post("/", content=bytes(MOST_BODY_BYTES + 1)).status_code == 413


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["--host", "0.0.0.0"], "LEADZERO_TOKEN"),
        (["--allow-host", "grinder.example"], "LEADZERO_TOKEN"),
        (["--token", "short"], "12 to"),
        (["--token", TOKEN, "--allow-host", "http://grinder"], "no host name"),
        (["--demo", "--config", "rig.toml"], "Leave out"),
        (["--config", "absent.toml"], "absent.toml"),
        (["--parts", "absent"], "not a folder"),
    ],
)
def test_serve_refuses_a_bad_start(leadzero, monkeypatch, args, words):
    monkeypatch.delenv("LEADZERO_TOKEN", raising=False)
    outcome = leadzero("serve", "--port", 0, *args)
    assert outcome.code == 2 and words in outcome.stderr
    assert "short" not in outcome.stderr and TOKEN not in outcome.stderr


def test_a_busy_port_is_explained(leadzero):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = leadzero("serve", "--port", taken.getsockname()[1])
    assert outcome.code == 2 and "another --port" in outcome.stderr
