"""Version 1 of the HTTP API: the records of runs."""

from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from leadzero.controller.config.errors import FieldError
from leadzero.controller.console import downloads
from leadzero.controller.console.shop import Shop
from leadzero.controller.errors import InputError
from leadzero.controller.measure.documents import ListedRun, listed
from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.measure.runout.run import RunoutResult
from leadzero.controller.present.writers.files import File, Format
from leadzero.controller.records.gauge_times import stored_time
from leadzero.controller.records.runs import Point, Run, Status, get_points, get_run, list_runs, whole_run

Limit = Annotated[int, Query(ge=1, le=1000)]
Offset = Annotated[int, Query(ge=0, le=10**9)]


@dataclass(frozen=True)
class RecordList:
    records: list[ListedRun]


@dataclass(frozen=True)
class WholeRecord(Run):
    """For the schema alone: a record is sent as it was stored, and a gauge study's result is one more kind."""

    result: CaptureResult | RunoutResult | dict[str, Any] | None  # type: ignore[assignment]
    points: list[Point]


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
    ) -> RecordList:
        """Captures, traces, runout checks and gauge studies, newest first."""
        runs = await shop.read(
            list_runs, kind=kind, part=part, status=status, limit=limit, offset=offset, **times
        )
        return RecordList([listed(run) for run in runs])

    @routes.get("/{id}", response_model=None, responses={200: {"model": WholeRecord}})
    async def record(id: int) -> dict[str, Any]:
        """A whole record: its settings, its result and its raw points."""
        return whole_run(await find(id), await shop.read(get_points, id))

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
