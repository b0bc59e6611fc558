"""Names the keys of a query that nothing reads. A mistyped filter would else widen a search unseen."""

import difflib
import json
import string
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import get_origin
from urllib.parse import quote

from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from leadzero.controller.config.quantities import shown

HEADER = "leadzero-warning"
# A header has a limit on its length, in every client and proxy.
_MOST_NAMED = 5
_SAFE_IN_A_HEADER = " " + string.punctuation.replace("%", "")


def query_warnings(query: QueryParams, known: Sequence[str], lists: Collection[str] = ()) -> list[str]:
    """`lists` are the keys that may be given more than once."""
    warnings = []
    for key, count in Counter(key for key, _ in query.multi_items()).items():
        if key not in known:
            warnings.append(f"There is no key {shown(key)}, so it was ignored. {_advice(key, known)}")
        elif count > 1 and key not in lists and len(set(query.getlist(key))) > 1:
            warnings.append(f"The key '{key}' was given {count} times. Only its last value was used.")
    more = len(warnings) - _MOST_NAMED
    return warnings[:_MOST_NAMED] + [f"Further keys with such a fault: {more}."] * (more > 0)


def _advice(key: str, known: Sequence[str]) -> str:
    if near := difflib.get_close_matches(key[:100].lower(), known, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"The keys here are: {', '.join(known)}." if known else "This address takes no keys."


class QueryWarnings:
    """ASGI middleware for the API. The request is answered as before, with `warnings` and a header added."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["query_string"]:
            await self.app(scope, receive, send)
            return
        held: list[Message] = []
        warnings: list[str] = []

        async def send_with_warnings(message: Message) -> None:
            if message["type"] == "http.response.start":
                # Only now is the route known.
                warnings.extend(_of_route(scope))
                headers = MutableHeaders(scope=message)
                if warnings:
                    headers[HEADER] = quote(" ".join(warnings), _SAFE_IN_A_HEADER)
                if warnings and headers.get("content-type") == "application/json":
                    held.append(message)
                    return
            if not held:
                await send(message)
                return
            held.append(message)
            if not message.get("more_body"):
                start, *pieces = held
                body = _with_warnings(b"".join(each.get("body", b"") for each in pieces), warnings)
                MutableHeaders(scope=start)["content-length"] = str(len(body))
                await send(start)
                await send({"type": "http.response.body", "body": body})

        await self.app(scope, receive, send_with_warnings)


def _of_route(scope: Scope) -> list[str]:
    route = scope.get("route")
    if not isinstance(route, APIRoute) or scope["method"] not in (route.methods or ()):
        return []
    keys = dict(_keys(route.dependant))
    return query_warnings(QueryParams(scope["query_string"]), [*keys], [key for key in keys if keys[key]])


def _keys(dependant: Dependant) -> Iterator[tuple[str, bool]]:
    """Each with whether it takes a list."""
    for each in dependant.query_params:
        yield each.alias, get_origin(each.field_info.annotation) is list
    for below in dependant.dependencies:
        yield from _keys(below)


def _with_warnings(body: bytes, warnings: Sequence[str]) -> bytes:
    content = json.loads(body) if body else None
    if not isinstance(content, dict):
        return body
    # A solver has warnings of its own.
    return json.dumps(content | {"warnings": [*content.get("warnings", ()), *warnings]}).encode()
