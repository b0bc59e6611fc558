"""Version 1 of the HTTP API: the records of runs."""

from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import BaseModel, ConfigDict

from leadzero.controller.config.errors import FieldError
from leadzero.controller.console import downloads
from leadzero.controller.console.shop import Shop
from leadzero.controller.errors import InputError
from leadzero.controller.measure.alignment.run import AlignResult
from leadzero.controller.measure.documents import ListedRun, listed
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.runout.run import RunoutResult
from leadzero.controller.present.writers.files import File, Format
from leadzero.controller.records.gauge_times import stored_time
from leadzero.controller.records.report_details import Details, Subject, get_details, keep_details
from leadzero.controller.records.runs import Point, Run, Status, get_run, list_runs, whole_run

Limit = Annotated[int, Query(ge=1, le=1000)]
Offset = Annotated[int, Query(ge=0, le=10**9)]
Piece = Annotated[str | None, Query(description="A piece of a name, in any letter case.")]


@dataclass(frozen=True)
class RecordList:
    records: list[ListedRun]


@dataclass(frozen=True)
class WholeRecord(Run):
    """For the schema alone: a record is sent as it was stored, and a gauge study's result is one more kind."""

    result: CaptureResult | RunoutResult | AlignResult | dict[str, Any] | None  # type: ignore[assignment]
    points: list[Point]
    details: Details


class TypedDetails(BaseModel):
    """A key that is left out stays as it is, and "" empties it."""

    model_config = ConfigDict(extra="forbid")

    drawing: str | None = None
    order: str | None = None
    serial: str | None = None
    inspector: str | None = None


def period(since: str | None = None, until: str | None = None) -> dict[str, Any]:
    times = {}
    for key, text in (("since", since), ("until", until)):
        try:
            times[key] = stored_time(text, through=key == "until") if text else None
        except InputError as error:
            raise FieldError({key: str(error)}) from None
    return times


Period = Annotated[dict[str, Any], Depends(period)]


def record_routes(shop: Shop) -> APIRouter:
    routes = APIRouter(prefix="/records")

    async def find(id: int) -> Run:
        try:
            return await shop.read(get_run, id)
        except InputError:
            raise HTTPException(404, f"There is no record {id}.") from None

    @routes.get("")
    async def records(
        times: Period,
        kind: str | None = None,
        part: str | None = None,
        status: Status | None = None,
        limit: Limit = 50,
        offset: Offset = 0,
        search: Piece = None,
        part_contains: Piece = None,
        serial_contains: Piece = None,
    ) -> RecordList:
        """Captures, traces, runout checks and gauge studies, newest first."""
        pieces = {"search": search, "part_contains": part_contains, "serial_contains": serial_contains}
        runs = await shop.read(
            list_runs, kind=kind, part=part, status=status, limit=limit, offset=offset, **times | pieces
        )
        return RecordList([listed(run) for run in runs])

    @routes.get("/comparison.{format}", response_class=Response)
    async def comparison(format: Format, id: Annotated[list[int], Query()], inch: bool = False) -> Response:
        """Captures and traces side by side, with their flanks overlaid."""
        return download(await shop.work(downloads.comparison_report, id, format, inch))

    @routes.get("/{id}", response_model=None, responses={200: {"model": WholeRecord}})
    async def record(id: int) -> dict[str, Any]:
        """A whole record: its settings, its result and its raw points."""
        return await shop.read(whole_run, await find(id))

    @routes.get("/{id}/details")
    async def details(id: int) -> Details:
        """What its report says beside the measurement."""
        await find(id)
        return await shop.read(get_details, Subject("run", id))

    @routes.post("/{id}/details")
    async def change_details(id: int, body: TypedDetails) -> Details:
        await find(id)
        return await shop.read(keep_details, Subject("run", id), body.model_dump())

    @routes.get("/{id}/points.csv", response_class=Response)
    async def points(id: int, decimal_comma: bool = False) -> Response:
        await find(id)
        return download(await shop.work(downloads.run_points, id, decimal_comma))

    @routes.get("/{id}/report.{format}", response_class=Response)
    async def report(id: int, format: Format, inch: bool = False) -> Response:
        await find(id)
        return download(await shop.work(downloads.run_report, id, format, inch))

    return routes


def download(file: File) -> Response:
    disposition = f"attachment; filename*=utf-8''{quote(file.name)}"
    return Response(file.content, media_type=file.media_type, headers={"content-disposition": disposition})
