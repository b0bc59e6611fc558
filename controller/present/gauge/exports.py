"""Measured parts as CSV for a spreadsheet, and as Q-DAS DFQ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from leadzero.controller.config.saving import replacing
from leadzero.controller.config.text import known_encoding
from leadzero.controller.errors import InputError
from leadzero.controller.present.gauge.dfq import Dfq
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
    *("least_m_mm", "greatest_m_mm", "spread_mm", "doubt", "replaced_by", "released_by", "release_reason"),
)
# People filter a spreadsheet on this column, so a verdict that no longer counts must not stand in it.
_NO_VERDICT = {"doubt": "in doubt", "replaced": "replaced"}


def csv_rows(store: Store, search: ResultFilter) -> Iterator[list[object]]:
    for result in stream_results(store, search):
        fields = result.as_dict() | {"local_time": f"{local_time(result.time):%Y-%m-%d %H:%M:%S}"}
        fields["verdict"] = _NO_VERDICT.get(result.standing, result.verdict)
        yield [fields[name] for name in CSV_HEADER]


@dataclass(frozen=True)
class Exported:
    count: int
    encoding: str
    warnings: Sequence[str] = ()


def export_results(
    store: Store,
    search: ResultFilter,
    path: Path,
    *,
    decimal_comma: bool = False,
    encoding: str | None = None,
) -> Exported:
    """Write the format that the file's suffix names."""
    if path.suffix.lower() == ".csv":
        if encoding and not known_encoding(encoding).startswith("utf-8"):
            raise InputError(
                "--encoding is for DFQ files. CSV is always UTF-8, which Excel reads everywhere."
            )
        return Exported(
            write_csv(path, CSV_HEADER, csv_rows(store, search), decimal_comma=decimal_comma), "utf-8"
        )
    if path.suffix.lower() != ".dfq":
        raise InputError(f"The name {path.name!r} does not say a format. End it in .csv or .dfq.")
    dfq = Dfq(store, search, encoding)
    with replacing(path) as file:
        file.writelines(dfq.lines())
    return Exported(dfq.count, dfq.encoding.removesuffix("-sig"), dfq.warnings)
