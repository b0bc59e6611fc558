"""Version 1 of the HTTP API: the status, the live events, and the machine."""

import json
from collections.abc import AsyncIterator
from contextlib import aclosing
from dataclasses import asdict, dataclass
from enum import StrEnum
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, StreamingResponse
from pydantic import BaseModel, ConfigDict, Field, StrictBool
from starlette.exceptions import HTTPException

from leadzero.controller.config.errors import FieldError
from leadzero.controller.console.api_gauge import gauge_routes
from leadzero.controller.console.api_records import record_routes
from leadzero.controller.console.api_solvers import solver_routes
from leadzero.controller.console.machine_runs import Conflict
from leadzero.controller.console.own_loop import EXPLAINED
from leadzero.controller.console.query_keys import QueryWarnings
from leadzero.controller.console.run_view import RunReport
from leadzero.controller.console.shop import Shop
from leadzero.controller.errors import StoreError
from leadzero.controller.measure.procedures import PROCEDURES
from leadzero.controller.records.trail import Whereabouts

# Nobody stands at the handwheels for a run that a program starts.
_Kind = StrEnum("_Kind", {kind: kind for kind, procedure in PROCEDURES.items() if procedure.moves})  # type: ignore[misc]


class Start(BaseModel):
    model_config = ConfigDict(extra="forbid")

    key: str = Field(
        pattern=r"^[!-~]{1,100}$", description="Yours to choose. The same key never starts twice."
    )
    kind: _Kind = _Kind["capture"]
    job: dict[str, Any] = Field(default_factory=dict)


class Answer(BaseModel):
    model_config = ConfigDict(extra="forbid")

    question: str
    yes: StrictBool


@dataclass(frozen=True)
class OtherRun:
    machine: str
    stopping: bool


@dataclass(frozen=True)
class InterruptedRun:
    """`id` is None where its record is in another store."""

    id: int | None
    part: str
    simulated: bool
    time: str
    stylus: Whereabouts | None
    message: str


@dataclass(frozen=True)
class ConsoleStatus:
    version: str
    demo: bool
    run: RunReport | None
    other_runs: list[OtherRun]
    interrupted: list[InterruptedRun]


@dataclass(frozen=True)
class Stopping:
    stopping: bool


def make_api(shop: Shop) -> FastAPI:
    # The pages that FastAPI offers for its schema load from the internet.
    api = FastAPI(title="leadzero", version="1", docs_url=None, redoc_url=None)
    for routes in (_live_routes(shop), record_routes(shop), gauge_routes(shop), solver_routes(shop)):
        api.include_router(routes)
    for kind in (*EXPLAINED, RequestValidationError, HTTPException):
        api.add_exception_handler(kind, _refuse)
    api.add_middleware(QueryWarnings)
    return api


def _live_routes(shop: Shop) -> APIRouter:
    # All are coroutines: Stop must never wait for a free thread.
    routes, installed = APIRouter(), version("leadzero")

    def now() -> ConsoleStatus:
        run = shop.machine.run
        others = [OtherRun(each.machine, each.stopping) for each in shop.machine.elsewhere]
        interrupted = [
            InterruptedRun(
                each.record_in(shop.store), each.part, each.simulated, each.time, each.stylus, each.message
            )
            for each in shop.machine.others.interrupted
        ]
        return ConsoleStatus(installed, shop.demo, run.report() if run else None, others, interrupted)

    @routes.get("/status")
    async def status() -> ConsoleStatus:
        """The console, and its latest run."""
        return now()

    @routes.get("/events", response_class=StreamingResponse)
    async def events() -> StreamingResponse:
        """Server-sent events, from now on."""

        async def lines() -> AsyncIterator[str]:
            async with aclosing(shop.feed.subscribe(lambda: asdict(now()))) as items:
                async for name, data in items:
                    yield f"event: {name}\ndata: {json.dumps(data)}\n\n"

        return StreamingResponse(
            lines(), media_type="text/event-stream", headers={"cache-control": "no-store"}
        )

    @routes.post("/run", status_code=202)
    async def start(body: Start) -> RunReport:
        """Connect to the machine and check it. Nothing moves until the run's question is answered."""
        if "trace" in body.job:
            raise FieldError({"trace": 'there is no such key. Give "kind": "trace" beside the job.'})
        return shop.machine.start(body.key, shop.machine.plan(body.kind.value, body.job)).report()

    @routes.post("/run/answer", status_code=204)
    async def answer(body: Answer) -> None:
        """Answer the open question. Yes lets the machine move."""
        shop.machine.answer(body.question, body.yes)

    @routes.post("/stop")
    async def stop() -> Stopping:
        """Stop the console's run, and any in a terminal of this PC. This is no emergency stop."""
        return Stopping(shop.machine.stop())

    return routes


async def _refuse(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    if isinstance(error, RequestValidationError):
        problems = {
            ".".join(map(str, each["loc"][1:] or each["loc"])): each["msg"] for each in error.errors()
        }
        error = FieldError(problems)
    body: dict[str, Any] = {"error": str(error)}
    if isinstance(error, FieldError):
        body["fields"] = error.problems
    status = 409 if isinstance(error, Conflict) else 503 if isinstance(error, StoreError) else 400
    # A refusal may quote text that is not even Unicode.
    return JSONResponse(json.loads(json.dumps(body, ensure_ascii=False).encode("utf-8", "replace")), status)
