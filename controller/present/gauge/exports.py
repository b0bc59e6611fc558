"""Measured parts as CSV for a spreadsheet, and as Q-DAS DFQ."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from leadzero.controller.config.quantities import printable
from leadzero.controller.config.saving import replacing
from leadzero.controller.errors import InputError
from leadzero.controller.present.spreadsheet import write_csv
from leadzero.controller.records.gauge_results import ResultFilter, stream_results
from leadzero.controller.records.gauge_times import local_time
from leadzero.controller.records.store import Store

CSV_HEADER = (
    *(
        "id",
        "local_time",
        "station",
        "part",
        "serial",
        "batch",
        "operator",
        "m_mm",
        "deviation_mm",
        "verdict",
    ),
    *("size", "low_mm", "high_mm", "thickness_deviation_mm", "reading_mm", "master_mm", "temperature_c"),
    *("simulated", "voided", "void_reason", "time", "uid"),
)


def csv_rows(store: Store, search: ResultFilter) -> Iterator[list[object]]:
    for result in stream_results(store, search):
        fields = result.as_dict() | {"local_time": f"{local_time(result.time):%Y-%m-%d %H:%M:%S}"}
        yield [fields[name] for name in CSV_HEADER]


def dfq_lines(store: Store, search: ResultFilter) -> Iterator[bytes]:
    """One part's results, without the void ones. Each pair of limits that it has had is a characteristic."""
    search = replace(search, with_voided=False)
    parts: set[str] = set()
    limits: dict[tuple[float, float], int] = {}
    simulated, newest = False, 0
    for result in stream_results(store, search):
        parts.add(result.part)
        limits.setdefault((result.low_mm, result.high_mm), len(limits) + 1)
        simulated, newest = simulated or result.simulated, max(newest, result.id)
    if len(parts) != 1:
        names = ", ".join(map(repr, sorted(parts)[:8]))
        raise InputError(
            f"A DFQ file is for one part, and these results are of {names}. Name one of them."
            if parts
            else "No result matches, so there is nothing to export. Widen the search."
        )
    (part,) = parts

    yield _line("K0100", len(limits))
    yield _line("K1001/1", part)
    yield _line("K1002/1", f"{part} (SIMULATED)" if simulated else part)
    for (low, high), number in limits.items():
        fields = {"K2001": f"M{number}", "K2002": "Measurement over balls", "K2004": 0, "K2022": 4}
        fields |= {"K2101": (low + high) / 2, "K2110": low, "K2111": high, "K2142": "mm"}
        yield from (_line(f"{key}/{number}", value) for key, value in fields.items())
    for result in stream_results(store, search):
        # A station may have added parts since the heading was written.
        if result.id > newest:
            continue
        number = limits[result.low_mm, result.high_mm]
        # Of a failed part's several readings, the mean may lie within the limits: give the one that failed.
        middle = (result.low_mm + result.high_mm) / 2
        worst = max(result.each_m_mm, key=lambda m: abs(m - middle))
        hidden = result.verdict == "fail" and result.low_mm <= result.m_mm <= result.high_mm
        fields = {"K0001": worst if hidden else result.m_mm, "K0002": 0}
        fields |= {"K0004": f"{local_time(result.time):%d.%m.%Y/%H:%M:%S}"}
        fields |= {"K0006": result.batch, "K0014": result.serial}
        yield from (_line(f"{key}/{number}", value) for key, value in fields.items() if value != "")


def export_results(store: Store, search: ResultFilter, path: Path, *, decimal_comma: bool = False) -> int:
    """Write the format that the file's suffix names, and say how many results went in."""
    if path.suffix.lower() == ".csv":
        return write_csv(path, CSV_HEADER, csv_rows(store, search), decimal_comma=decimal_comma)
    if path.suffix.lower() != ".dfq":
        raise InputError(f"The name {path.name!r} does not say a format. End it in .csv or .dfq.")
    count = 0
    with replacing(path) as file:
        for line in dfq_lines(store, search):
            file.write(line)
            count += line.startswith(b"K0001")
    return count


def _line(key: str, value: object) -> bytes:
    text = f"{value:.9f}".rstrip("0").removesuffix(".") if isinstance(value, float) else str(value)
    # Control characters separate a DFQ's lines and fields.
    text = printable(text)
    return f"{key} {text}\r\n".encode("cp1252", "replace")
