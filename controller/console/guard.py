"""Who may talk to the console. Every request and socket passes through here first."""

import hmac
import ipaddress
import re
import socket
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.resources import files
from urllib.parse import parse_qs

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from leadzero.controller.errors import InputError

SHORTEST_TOKEN = 12
LONGEST_TOKEN = 500
MOST_BODY_BYTES = 8_000_000

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_HEADERS = {
    # Vue compiles its templates in the page, which needs eval. Nothing may come from another host.
    "content-security-policy": "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; font-src 'self' data:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "x-frame-options": "DENY",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}


@dataclass(frozen=True)
class Access:
    """`names` are what a browser may call this PC, beside its addresses."""

    names: frozenset[str] = frozenset({"localhost"})
    token: str | None = field(default=None, repr=False)

    def knows(self, host_header: str) -> bool:
        """A stranger's name that resolves to this PC is how a web page would get round the Origin check."""
        if not (found := _HOST.fullmatch(host_header)):
            return False
        host = (found[1] or found[2]).removesuffix(".")
        try:
            return ipaddress.ip_address(host).is_loopback or self.token is not None
        except ValueError:
            return host in self.names

    def is_token(self, given: str) -> bool:
        return self.token is not None and _same(given.strip(), self.token)

    @property
    def cookie(self) -> tuple[str, str]:
        """Stands for the token without holding it. Its name differs too, since cookies ignore the port."""
        digest = hmac.digest((self.token or "").encode(), b"leadzero console", "sha512").hex()
        return f"leadzero-{digest[:4]}", digest[64:]


def make_access(host: str, token: str | None, names: Iterable[str] = ()) -> Access:
    names = {name.strip().lower().removesuffix(".") for name in names}
    token = (token or "").strip() or None
    try:
        local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = host.lower() == "localhost"
    if token is None and (names or not local):
        raise InputError(
            "The console can move a machine, so other PCs must give a token. Set LEADZERO_TOKEN to "
            f"{SHORTEST_TOKEN} characters or more, or leave out --host and --allow-host."
        )
    if token and not re.fullmatch(f"[!-~]{{{SHORTEST_TOKEN},{LONGEST_TOKEN}}}", token):
        raise InputError(
            f"The token needs {SHORTEST_TOKEN} to {LONGEST_TOKEN} ASCII characters, with no space."
        )
    if wrong := [name for name in names if not re.fullmatch(r"[a-z0-9._-]+", name)]:
        raise InputError(f"--allow-host: {wrong[0]!r} is no host name. Give it without http:// or a port.")
    if not local:
        names |= {host.lower(), socket.gethostname().lower()}
    return Access(frozenset({"localhost", *names}), token)


class Guard:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        connection = HTTPConnection(scope)
        answer = self._refusal(connection)
        if answer is None and scope["type"] == "http" and scope["path"] == "/login":
            answer = await self._login(Request(scope, receive))
        elif answer is None and not self._signed_in(connection):
            answer = _ask_for_token(connection)
        if answer is None:
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await answer(scope, receive, send_with_headers)

    def _refusal(self, connection: HTTPConnection) -> Response | None:
        headers = connection.headers
        host = ",".join(headers.getlist("host")).lower()
        if not self._access.knows(host):
            return _error(403, "The console is not known by that name. Use its address, or --allow-host.")
        foreign = any(
            each.lower() not in (f"http://{host}", f"https://{host}") for each in headers.getlist("origin")
        )
        # A link from elsewhere may open a page, since opening one does nothing.
        followed = connection.scope.get("method") == "GET" and headers.get("sec-fetch-dest") == "document"
        if foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not followed):
            return _error(403, "Another site's page may not use the console.")
        if "transfer-encoding" in headers:
            return _error(411, "Send the body with a Content-Length.")
        if int(headers.get("content-length", 0)) > MOST_BODY_BYTES:
            return _error(413, f"The body is over {MOST_BODY_BYTES // 1_000_000} MB.")
        return None

    def _signed_in(self, connection: HTTPConnection) -> bool:
        if self._access.token is None:
            return True
        scheme, _, given = connection.headers.get("authorization", "").partition(" ")
        name, value = self._access.cookie
        by_header = scheme.lower() == "bearer" and self._access.is_token(given)
        return by_header or _same(connection.cookies.get(name, ""), value)

    async def _login(self, request: Request) -> Response:
        """The token comes in a form's body: an address would leave it in logs and in the history."""
        if self._access.token is None:
            return RedirectResponse("/", 303)
        page = (files("leadzero.controller.console") / "login.html").read_text("utf-8")
        if request.method != "POST":
            return HTMLResponse(page)
        try:
            form = parse_qs((await request.body())[: 4 * LONGEST_TOKEN].decode(errors="replace"))
        except ClientDisconnect:
            form = {}
        if not self._access.is_token(form.get("token", [""])[0]):
            return HTMLResponse(page.replace(' role="alert" hidden', ' role="alert"'), 401)
        response = RedirectResponse("/", 303)
        response.set_cookie(*self._access.cookie, httponly=True, samesite="strict")
        return response


def _ask_for_token(connection: HTTPConnection) -> Response:
    if connection.scope.get("method") == "GET" and "text/html" in connection.headers.get("accept", ""):
        return RedirectResponse("/login", 303)
    response = _error(401, "Give the console's token, as `Authorization: Bearer TOKEN`.")
    response.headers["www-authenticate"] = "Bearer"
    return response


def _error(status: int, text: str) -> Response:
    return JSONResponse({"error": text}, status)


def _same(one: str, other: str) -> bool:
    return hmac.compare_digest(one.encode(errors="replace"), other.encode())
