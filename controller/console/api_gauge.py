"""Version 1 of the HTTP API: gauge stations and gauged parts."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Response
from fastapi.responses import FileResponse
from starlette.types import Receive, Scope, Send

from leadzero.controller.console import downloads
from leadzero.controller.console.api_records import Limit, Offset, Period, Piece, TypedDetails, download
from leadzero.controller.console.shop import Shop
from leadzero.controller.errors import InputError
from leadzero.controller.present.document import file_name
from leadzero.controller.present.gauge.batch import batch_subject
from leadzero.controller.present.writers.files import Format
from leadzero.controller.records.gauge_alarms import Alarm, list_alarms
from leadzero.controller.records.gauge_batches import find_batches
from leadzero.controller.records.gauge_results import (
    BatchCounts,
    PartResult,
    ResultFilter,
    Verdict,
    find_results,
    get_result,
)
from leadzero.controller.records.gauge_stations import StationSummary, overview
from leadzero.controller.records.report_details import Details, Subject, get_details, keep_details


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


def _names(
    station: str | None = None,
    part: str | None = None,
    batch: str | None = None,
    search: Piece = None,
    station_contains: Piece = None,
    part_contains: Piece = None,
    batch_contains: Piece = None,
) -> dict[str, Any]:
    whole = {"station": station, "part": part, "batch": batch}
    pieces = {
        "station_contains": station_contains,
        "part_contains": part_contains,
        "batch_contains": batch_contains,
    }
    return whole | pieces | {"search": search}


Named = Annotated[dict[str, Any], Depends(_names)]


def _search(
    times: Period,
    names: Named,
    serial: str | None = None,
    serial_contains: Piece = None,
    verdict: Literal[Verdict, "doubt"] | None = None,
) -> ResultFilter:
    return ResultFilter(serial=serial, serial_contains=serial_contains, verdict=verdict, **names, **times)


Searched = Annotated[ResultFilter, Depends(_search)]


def gauge_routes(shop: Shop) -> APIRouter:
    routes = APIRouter(prefix="/gauge")

    @routes.get("/stations")
    async def stations() -> StationList:
        """Every station in the store, whichever program runs it."""
        return StationList(await shop.read(overview))

    @routes.get("/batches")
    async def batches(names: Named, limit: Limit = 50, offset: Offset = 0) -> BatchList:
        """Counts of each batch, the one last worked on first."""
        found = await shop.read(find_batches, **names)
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

    @routes.get("/details")
    async def batch_details(batch: str, part: str | None = None) -> Details:
        """What a batch's report says beside the measurements."""
        return await shop.read(get_details, await shop.read(batch_subject, batch, part))

    @routes.post("/details")
    async def change_batch_details(body: TypedDetails, batch: str, part: str | None = None) -> Details:
        return await shop.read(keep_details, await shop.read(batch_subject, batch, part), body.model_dump())

    @routes.get("/alarms")
    async def alarms(station: str | None = None, open: bool = False, limit: Limit = 50) -> AlarmList:
        """Alarms with their causes and actions, newest first."""
        return AlarmList(await shop.read(list_alarms, station, only_open=open, limit=limit))

    @routes.get("/log.{format}", response_class=Response)
    async def station_report(format: Format, station: str, inch: bool = False) -> Response:
        """The drift of a station's master, and its alarms."""
        return download(await shop.work(downloads.station_report, station, format, inch))

    _add_result_routes(routes, shop)
    return routes


def _add_result_routes(routes: APIRouter, shop: Shop) -> None:
    @routes.get("/results/{id}")
    async def result(id: int) -> PartResult:
        """One gauged part."""
        try:
            return await shop.read(get_result, id)
        except InputError:
            raise HTTPException(404, f"There is no result {id}.") from None

    @routes.get("/results/{id}/report.{format}", response_class=Response)
    async def result_report(id: int, format: Format, inch: bool = False) -> Response:
        await result(id)
        return download(await shop.work(downloads.result_report, id, format, inch))

    @routes.get("/results/{id}/details")
    async def result_details(id: int) -> Details:
        """What its report says beside the measurement. Those that it has not been given are its batch's."""
        await result(id)
        return await shop.read(get_details, Subject("result", id))

    @routes.post("/results/{id}/details")
    async def change_result_details(id: int, body: TypedDetails) -> Details:
        await result(id)
        return await shop.read(keep_details, Subject("result", id), body.model_dump())


class _SentOnce(FileResponse):
    """Deletes its file, whether or not the reader stayed to the end."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            os.unlink(self.path)
