"""Version 1 of the HTTP API: gauge stations and gauged parts."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Response
from fastapi.responses import FileResponse
from starlette.types import Receive, Scope, Send

from leadzero.controller.console import downloads
from leadzero.controller.console.api_records import Limit, Offset, Period, download
from leadzero.controller.console.shop import Shop
from leadzero.controller.present.document import file_name
from leadzero.controller.present.writers.files import Format
from leadzero.controller.records.gauge_alarms import Alarm, list_alarms
from leadzero.controller.records.gauge_results import (
    BatchCounts,
    PartResult,
    ResultFilter,
    Verdict,
    find_results,
    list_batches,
)
from leadzero.controller.records.gauge_stations import StationSummary, overview


@dataclass(frozen=True)
class StationList:
    stations: list[StationSummary]


@dataclass(frozen=True)
class BatchList:
    batches: list[BatchCounts]


@dataclass(frozen=True)
class ResultList:
    results: list[PartResult]


@dataclass(frozen=True)
class AlarmList:
    alarms: list[Alarm]


def _search(
    times: Period,
    station: str | None = None,
    part: str | None = None,
    batch: str | None = None,
    serial: str | None = None,
    verdict: Literal[Verdict, "doubt"] | None = None,
) -> ResultFilter:
    return ResultFilter(station=station, part=part, batch=batch, serial=serial, verdict=verdict, **times)


Searched = Annotated[ResultFilter, Depends(_search)]


def gauge_routes(shop: Shop) -> APIRouter:
    routes = APIRouter(prefix="/gauge")

    @routes.get("/stations")
    async def stations() -> StationList:
        """Every station in the store, whichever program runs it."""
        return StationList(await shop.read(overview))

    @routes.get("/batches")
    async def batches(
        station: str | None = None, part: str | None = None, limit: Limit = 50, offset: Offset = 0
    ) -> BatchList:
        """Counts of each batch, the one last worked on first."""
        found = await shop.read(list_batches, station=station, part=part)
        return BatchList(found[offset : offset + limit])

    @routes.get("/results")
    async def results(search: Searched, limit: Limit = 50, offset: Offset = 0) -> ResultList:
        """Gauged parts, newest first."""
        return ResultList(await shop.read(find_results, search, limit=limit, offset=offset))

    @routes.get("/results.{format}", response_class=Response)
    async def export(
        search: Searched, format: Literal["csv", "dfq"], decimal_comma: bool = False
    ) -> Response:
        """All the parts that match, oldest first."""
        handle, name = tempfile.mkstemp(prefix="leadzero-")
        os.close(handle)
        try:
            await shop.work(downloads.write_results, search, format, decimal_comma, Path(name))
        except BaseException:
            os.unlink(name)
            raise
        shown = f"{file_name('parts', search.part or '', search.batch or '')}.{format}"
        media_type = downloads.CSV if format == "csv" else "text/plain; charset=windows-1252"
        return _SentOnce(name, media_type=media_type, filename=shown)

    @routes.get("/report.{format}", response_class=Response)
    async def batch_report(
        format: Format, batch: str, part: str | None = None, station: str | None = None, inch: bool = False
    ) -> Response:
        return download(await shop.work(downloads.batch_report, batch, part, station, format, inch))

    @routes.get("/alarms")
    async def alarms(station: str | None = None, open: bool = False, limit: Limit = 50) -> AlarmList:
        """Alarms with their causes and actions, newest first."""
        return AlarmList(await shop.read(list_alarms, station, only_open=open, limit=limit))

    @routes.get("/log.{format}", response_class=Response)
    async def station_report(format: Format, station: str, inch: bool = False) -> Response:
        """The drift of a station's master, and its alarms."""
        return download(await shop.work(downloads.station_report, station, format, inch))

    return routes


class _SentOnce(FileResponse):
    """Deletes its file, whether or not the reader stayed to the end."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            os.unlink(self.path)
