"""`leadzero spc`: a control chart and the capability, of a file or of the store."""

from dataclasses import asdict, replace
from enum import StrEnum
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.cli.common import (
    EncodingOption,
    InchFlag,
    JsonFlag,
    StoreOption,
    noting,
    print_json,
    store_to_read,
)
from leadzero.controller.cli.gauge.options import (
    BatchFilter,
    ColumnOption,
    PartFilter,
    SheetOption,
    SinceOption,
    StationFilter,
    UntilOption,
    flag_value,
    part_name,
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
    file: Annotated[Path | None, typer.Argument(help="A sheet of values, in the order made.")] = None,
    subgroup: Annotated[
        int | None,
        typer.Option(min=1, max=1000, help="Parts in each subgroup. Default: as the file shows, or 1."),
    ] = None,
    lsl: Annotated[str | None, typer.Option(help="The lower tolerance limit.")] = None,
    usl: Annotated[str | None, typer.Option(help="The upper tolerance limit.")] = None,
    spread: Annotated[
        SpreadName | None, typer.Option(help="Default: the range, for subgroups up to 10.")
    ] = None,
    rules: Annotated[str, typer.Option(help="Nelson's run rules by number, or all, or none.")] = "1,2,3",
    baseline: Annotated[
        int | None, typer.Option(min=2, help="Draw the limits from the first N values.")
    ] = None,
    lcl: Annotated[str | None, typer.Option(help="With --ucl: use these control limits.")] = None,
    ucl: Annotated[str | None, typer.Option(help="The upper control limit.")] = None,
    resolution: Annotated[
        str | None, typer.Option(help="The gauge's step. Default: found from the values.")
    ] = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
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
    from leadzero.controller.gauge.control_limits import baseline_of
    from leadzero.controller.solvers.statistics.spc import control_chart, count_outside

    if file is None and station is None and part is None and batch is None:
        raise InputError("Give either a FILE, or --station, --part or --batch to chart parts in the store.")
    if freeze is not None and (station is None or file):
        raise InputError(
            "--freeze and --thaw are for a station's limits: give --station. A file has --baseline."
        )
    kind: Spread | None = None if spread is None else "range" if spread == "range" else "stdev"
    low, high, step = (
        flag_value("--lsl", lsl),
        flag_value("--usl", usl),
        flag_value("--resolution", resolution),
    )
    lower, upper = flag_value("--lcl", lcl), flag_value("--ucl", ucl)
    if (lower is None) != (upper is None) or (lower is not None and (baseline or freeze is not None)):
        raise InputError(
            "Give --lcl and --ucl together, and without --baseline, --freeze or --thaw. "
            "`leadzero gauge limits` stores them for a station."
        )
    frozen = process = sizes = None
    if file:
        if since or until:
            raise InputError("--since and --until choose parts in the store. Leave them out with a FILE.")
        from leadzero.controller.config.sheets.process import read_process
        from leadzero.controller.config.sheets.sheet import SheetFile

        process = read_process(
            SheetFile(file, column, encoding, sheet),
            subgroup,
            {"station": station, "part": part_name(part), "batch": batch},
        )
        values, subgroup, sizes = process.values, process.subgroup, process.sizes
        if process.limits and low is None and high is None:
            low, high = process.limits
    else:
        from leadzero.controller.cli.gauge.records import search_from
        from leadzero.controller.gauge.charts import freeze_limits, stored_chart
        from leadzero.controller.records.gauge_stations import get_baseline, set_baseline
        from leadzero.controller.records.store import Store

        subgroup = subgroup or 1
        with store_to_read(store) if freeze is None else Store(store, access="write") as records:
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
    with noting(process.account.sentences() if process else ()):
        if lower is not None and upper is not None:
            frozen = baseline_of(lower, upper, subgroup)
        elif baseline:
            if baseline > len(values):
                raise InputError(f"--baseline: there are only {len(values)} values, not {baseline}.")
            first = sizes and sizes[: sum(end <= baseline for end in accumulate(sizes))]
            count = sum(first) if first else baseline
            frozen = control_chart(
                values[:count], subgroup=subgroup, spread=kind, sizes=first or None
            ).baseline
        chart = control_chart(
            values,
            subgroup=subgroup,
            spread=kind,
            lsl=low,
            usl=high,
            baseline=frozen,
            rules=_rules(rules),
            resolution=step,
            sizes=sizes,
        )
    # The mean of a part's readings may be within the limits when one of them is not.
    if process:
        outside = chart.out_of_tolerance + process.failed_within(low, high)
    else:
        outside = count_outside(found.least, found.greatest, low, high)
    chart = replace(chart, out_of_tolerance=outside)
    if as_json:
        read = process and process.account.as_json() | {"subgroup_sizes": sizes, "in_doubt": process.doubted}
        print_json(vars(chart) | {"signals": [asdict(signal) for signal in chart.signals], "read": read})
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
