"""The lists of records. A search is an address, so it can be bookmarked and reloaded."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from nicegui import ui

from leadzero.controller.config.quantities import format_length, shown
from leadzero.controller.console.api_records import period
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, box, download, tabs
from leadzero.controller.errors import InputError
from leadzero.controller.measure.documents import KINDS, STATUSES, comparable, summary
from leadzero.controller.present.document import plain
from leadzero.controller.present.gauge.words import signed, standing_words
from leadzero.controller.records.gauge_batches import find_batches
from leadzero.controller.records.gauge_results import VERDICTS, ResultFilter, find_results, list_batches
from leadzero.controller.records.gauge_times import local_minute
from leadzero.controller.records.report_details import SEARCHED, Subject, get_details
from leadzero.controller.records.runs import Run, list_parts, list_runs
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import in_units

PAGE_ROWS = 25
_MOST_SUGGESTED = 500
_MARKS = {"pass": "pass", "marginal": "marginal", "fail": "fail", "doubt": "doubt"}
_RUN_MARKS = _MARKS | {"capable": "pass", "acceptable": "pass", "not capable": "fail", "unacceptable": "fail"}
_VERDICTS = {verdict: verdict.capitalize() for verdict in VERDICTS} | {"doubt": "In doubt"}


@dataclass(frozen=True)
class Filter:
    """A field of the search. It sends `key`, and a link from another page may give a `whole` name in its place."""

    key: str
    title: str
    choices: Mapping[str, str] | None = None
    type: str = "text"
    whole: str = ""
    hint: str = ""


def _name(column: str) -> Filter:
    return Filter(f"{column}_contains", column.capitalize(), whole=column)


def _any_name(hint: str) -> Filter:
    return Filter("search", "Any name", hint=hint)


_DATES = Filter("since", "From", type="date"), Filter("until", "To", type="date")
_NAMES = _name("part"), _name("station"), _name("batch")


@dataclass(frozen=True)
class Cell:
    text: str = ""
    looks: str = ""
    target: str = ""
    mark: str = ""
    compare: int | None = None
    simulated: bool = False
    below: str = ""


@dataclass(frozen=True)
class Listing:
    path: str
    headings: Sequence[str]
    filters: Sequence[Filter]
    suggestions: Callable[[Store], Mapping[str, Sequence[str]]]
    rows: Callable[[Store, Mapping[str, Any], int, bool], list[list[Cell]]]
    """Takes the search, the offset and whether in inches. Gives one row more than a page, if there is one."""

    @property
    def keys(self) -> list[str]:
        return [*(key for each in self.filters for key in (each.key, each.whole) if key), "offset"]


def _when(time: str) -> Cell:
    return Cell(local_minute(time))


def _details(store: Store, subject: Subject) -> str:
    """A search finds a row by these, so the row must show them."""
    details = vars(get_details(store, subject))
    return " · ".join(f"{key} {details[key]}" for key in SEARCHED if details[key])


def _run_suggestions(store: Store) -> dict[str, list[str]]:
    return {"part": list_parts(store, limit=_MOST_SUGGESTED)}


def outcome_cell(run: Run, inch: bool) -> Cell:
    words, verdict = in_units(summary(run), inch), str((run.result or {}).get("verdict"))
    mark = _RUN_MARKS.get(verdict, "")
    # The summary of a trace is its helix angle, and a colour alone does not say that it has failed.
    if mark and verdict not in words.lower():
        words = f"{verdict.upper()}, {words}"
    return Cell(words, "text", mark=mark)


def _run_rows(store: Store, search: Mapping[str, Any], offset: int, inch: bool) -> list[list[Cell]]:
    def row(run: Run) -> list[Cell]:
        return [
            Cell(compare=run.id if comparable(run) else None),
            Cell(f"#{run.id}", target=f"/records/{run.id}"),
            _when(run.started),
            Cell(KINDS.get(run.kind, run.kind), simulated=run.simulated),
            Cell(run.part, "text", below=_details(store, Subject("run", run.id))),
            Cell(STATUSES[run.status], mark={"done": "", "error": "fail"}.get(run.status, "marginal")),
            outcome_cell(run, inch),
        ]

    return [row(run) for run in list_runs(store, **search, limit=PAGE_ROWS + 1, offset=offset)]


def _gauge_suggestions(store: Store) -> dict[str, list[str]]:
    batches = list_batches(store)
    return {
        key: [*filter(None, dict.fromkeys(getattr(b, key) for b in batches))][:_MOST_SUGGESTED]
        for key in ("part", "station", "batch")
    }


def _batch_rows(store: Store, search: Mapping[str, Any], offset: int, _: bool) -> list[list[Cell]]:
    return [
        [
            Cell(
                b.batch or "No batch",
                "text",
                address("/records/batch", batch=b.batch, part=b.part, station=b.station),
            ),
            Cell(b.part, "text", below=_details(store, Subject.of_batch(b.part, b.batch))),
            Cell(b.station, "text", simulated=b.simulated),
            *(_when(b.first), _when(b.last)),
            *(Cell(str(count), "number") for count in (b.passed, b.marginal, b.failed, b.in_doubt, b.voided)),
        ]
        for b in find_batches(store, **search)[offset : offset + PAGE_ROWS + 1]
    ]


def _part_rows(store: Store, search: Mapping[str, Any], offset: int, inch: bool) -> list[list[Cell]]:
    return [
        [
            Cell(f"#{r.id}", target=address("/records/part", id=r.id)),
            *(_when(r.time), Cell(r.station, simulated=r.simulated), Cell(r.part, "text")),
            Cell(
                r.batch or "No batch",
                "text",
                address("/records/batch", batch=r.batch, part=r.part, station=r.station),
            ),
            Cell(r.serial, "text"),
            *(
                Cell(format_length(r.m_mm, inch), "number"),
                Cell(signed(r.deviation_mm, inch).split()[0], "number"),
            ),
            Cell(standing_words(r), "text", mark=_MARKS.get(r.standing, "")),
        ]
        for r in find_results(store, ResultFilter(**search), limit=PAGE_ROWS + 1, offset=offset)
    ]


LISTINGS = {
    "Runs and studies": Listing(
        "/records",
        ("", "Record", "Started", "Kind", "Part", "Ended as", "Result"),
        (
            *(_any_name("Also an order or a serial"), _name("part")),
            *(Filter("kind", "Kind", KINDS), Filter("status", "Ended as", STATUSES), *_DATES),
        ),
        _run_suggestions,
        _run_rows,
    ),
    "Gauged parts": Listing(
        "/records/parts",
        ("Result", "Time", "Station", "Part", "Batch", "Serial", "M", "Deviation", "Verdict"),
        (
            *(_any_name("A piece is enough"), *_NAMES, _name("serial")),
            *(Filter("verdict", "Verdict", _VERDICTS), *_DATES),
        ),
        _gauge_suggestions,
        _part_rows,
    ),
    "Batches": Listing(
        "/records/batches",
        ("Batch", "Part", "Station", "First", "Last", "Pass", "Marginal", "Fail", "In doubt", "Void"),
        (_any_name("Also a drawing or an order"), *_NAMES),
        _gauge_suggestions,
        _batch_rows,
    ),
}


async def records_page(page: Page, title: str) -> None:
    html, query = await page.shop.read(_search, LISTINGS[title], page.query, page.inch)
    with box("sheet card stack"):
        with box("line"):
            tabs({name: listing.path for name, listing in LISTINGS.items()}, title)
            box("grow")
            if title == "Gauged parts":
                download("CSV", address("/api/v1/gauge/results.csv", **query))
                download(
                    "CSV with decimal commas",
                    address("/api/v1/gauge/results.csv", **query, decimal_comma="true"),
                )
                if "part" in query or "part_contains" in query:
                    download("Q-DAS DFQ", address("/api/v1/gauge/results.dfq", **query))
        # The template has escaped it.
        ui.html(html, sanitize=False)


def _search(
    store: Store, listing: Listing, given: Mapping[str, str], inch: bool
) -> tuple[str, dict[str, str]]:
    query = {key: given[key].strip() for key in listing.keys if given.get(key, "").strip()}
    offset = query.pop("offset", "")
    start = int(offset) if offset.isdecimal() and len(offset) < 10 else 0
    rows, problem = [], ""
    try:
        times = {key: time for key, time in period(query.get("since"), query.get("until")).items() if time}
        rows = listing.rows(store, query | times, start, inch)
    except InputError as error:
        problem = str(error)
    paging = [("Newer", address(listing.path, **query, offset=max(0, start - PAGE_ROWS)))] * (start > 0)
    paging += [("Older", address(listing.path, **query, offset=start + PAGE_ROWS))] * (len(rows) > PAGE_ROWS)
    html = _template().render(
        path=listing.path,
        filters=listing.filters,
        suggestions=listing.suggestions(store),
        whole=", ".join(
            f"{each.whole} {shown(query[each.whole])}" for each in listing.filters if each.whole in query
        ),
        query=query,
        problem=problem,
        headings=listing.headings,
        rows=rows[:PAGE_ROWS],
        paging=paging,
        compare=any(row[0].compare for row in rows),
    )
    return html, query


@cache
def _template() -> Template:
    loader = PackageLoader("leadzero.controller.console.pages.records")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    templates.filters["plain"] = plain
    return templates.get_template("records.html")
