"""`leadzero spc`: a control chart and the capability, of a file or of the store."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption, print_json
from leadzero.controller.cli.gauge.options import (
    BatchFilter,
    PartFilter,
    SinceOption,
    StationFilter,
    UntilOption,
    flag_value,
    read_values,
)
from leadzero.controller.config.quantities import shown
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from leadzero.controller.solvers.statistics.spc import Spread

app = typer.Typer()


class SpreadName(StrEnum):
    range = "range"
    stdev = "stdev"


@app.command("spc")
def spc(
    file: Annotated[
        Path | None, typer.Argument(help="A table with a column `value`, in the order made.")
    ] = None,
    subgroup: Annotated[int, typer.Option(min=1, max=1000, help="Parts in each subgroup.")] = 1,
    lsl: Annotated[str | None, typer.Option(help="The lower tolerance limit.")] = None,
    usl: Annotated[str | None, typer.Option(help="The upper tolerance limit.")] = None,
    spread: Annotated[
        SpreadName | None, typer.Option(help="Default: the range, for subgroups up to 10.")
    ] = None,
    rules: Annotated[str, typer.Option(help="Nelson's run rules by number, or all, or none.")] = "1,2,3",
    baseline: Annotated[
        int | None, typer.Option(min=2, help="Draw the limits from the first N values.")
    ] = None,
    resolution: Annotated[
        str | None, typer.Option(help="The gauge's step. Default: found from the values.")
    ] = None,
    column: Annotated[str | None, typer.Option(help="The file's column, if not `value`.")] = None,
    station: StationFilter = None,
    part: PartFilter = None,
    batch: BatchFilter = None,
    since: SinceOption = None,
    until: UntilOption = None,
    last: Annotated[int, typer.Option(min=2, max=10_000_000, help="The newest parts of the store.")] = 125,
    freeze: Annotated[
        bool | None,
        typer.Option("--freeze/--thaw", help="Freeze the station's limits on this chart, or thaw."),
    ] = None,
    store: StoreOption = None,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Chart a process and give its capability, from FILE or from the store."""
    from leadzero.controller.solvers.statistics.spc import control_chart

    if (file is None) == (station is None and part is None and batch is None):
        raise InputError("Give either a FILE, or --station, --part or --batch to chart parts in the store.")
    if freeze is not None and station is None:
        raise InputError(
            "--freeze and --thaw are for a station's limits: give --station. A file has --baseline."
        )
    kind: Spread | None = None if spread is None else "range" if spread == "range" else "stdev"
    low, high, step = (
        flag_value("--lsl", lsl),
        flag_value("--usl", usl),
        flag_value("--resolution", resolution),
    )
    frozen = None
    if file:
        if since or until:
            raise InputError("--since and --until choose parts in the store. Leave them out with a FILE.")
        values = read_values(file, column)
    else:
        from leadzero.controller.cli.gauge.records import search_from
        from leadzero.controller.gauge.charts import freeze_limits, stored_chart
        from leadzero.controller.records.gauge_stations import get_baseline, set_baseline
        from leadzero.controller.records.store import Store

        with Store(store) as records:
            search = search_from(station, part, batch, since, until)
            found = stored_chart(records, search, last=last, subgroup=subgroup, spread=kind)
            if found.newest is None:
                raise InputError(f"No result in {records.path} matches. `leadzero gauge list` shows them.")
            values, newest = found.values, found.newest
            if station and freeze:
                freeze_limits(records, station, newest.part, found.chart)
            elif station and freeze is False:
                set_baseline(records, station, newest.part, None)
            frozen = get_baseline(records, station, newest.part) if station else None
        low, high = newest.low_mm if low is None else low, newest.high_mm if high is None else high
        step = step or newest.resolution_mm
        if not as_json:
            print(f"Part {shown(newest.part)}{', simulated' * newest.simulated}")
    if baseline:
        if baseline > len(values):
            raise InputError(f"--baseline: there are only {len(values)} values, not {baseline}.")
        frozen = control_chart(values[:baseline], subgroup=subgroup, spread=kind).baseline
    chart = control_chart(
        values,
        subgroup=subgroup,
        spread=kind,
        lsl=low,
        usl=high,
        baseline=frozen,
        rules=_rules(rules),
        resolution=step,
    )
    if as_json:
        print_json(vars(chart) | {"signals": [asdict(signal) for signal in chart.signals]})
        return
    from leadzero.controller.present.gauge.charts import chart_summary
    from leadzero.controller.present.writers.text import text_lines

    for _, line in text_lines(chart_summary(chart, inch)):
        print(line)


def _rules(text: str) -> list[int]:
    words = {"all": "1 2 3 4 5 6 7 8", "none": ""}.get(text.strip().lower(), text).replace(",", " ").split()
    if not set(words) <= set("12345678"):
        raise InputError(f"--rules: {shown(text)} names no rules. Write numbers from 1 to 8, such as 1,2,5.")
    return list(map(int, words))
