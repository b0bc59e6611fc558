"""The blocks of a gauge study's report."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from leadzero.controller.gauge.words import fine, study_words
from leadzero.controller.present import document as blocks
from leadzero.controller.present.document import GREEN, MUTED, PALETTE, RED, Axis, Chart, Level, Row, Series
from leadzero.controller.present.scales import Unit

_PER_LINE = 8
_MOST_LISTED = 1000

Readings = Sequence[Sequence[Any]]


def study_blocks(
    kind: str, settings: Mapping[str, Any], result: Mapping[str, Any], inch: bool
) -> list[blocks.Block]:
    title, rows, findings = study_words(kind, result, inch)
    headline: list[Row] = [("The gauge is", result["verdict"], "")]
    details = (_type1 if kind == "type1" else _rr)(settings["readings"], result, inch)
    if kind == "type1":
        headline += rows[-2:]
        rows = rows[:-2]
    else:
        headline.append(("GRR", f"{result['pct_grr']:.1f} %", "of the total variation"))
        if result["pct_tolerance"] is not None:
            headline.append(("GRR", f"{result['pct_tolerance']:.1f} %", "of the tolerance"))
        headline.append(("ndc", str(result["ndc"]), "distinct categories"))
    if len(settings["readings"]) > _MOST_LISTED:
        details[-1] = blocks.Words(
            "Readings", ["There are too many to list. The record's JSON has them all."]
        )
    warnings = blocks.Words("", result["warnings"], warning=True)
    return [
        blocks.Headline(headline),
        blocks.Words("", findings),
        warnings,
        blocks.Facts(title, rows),
        *details,
    ]


def _type1(readings: Readings, result: Mapping[str, Any], inch: bool) -> list[blocks.Block]:
    unit, values = Unit.deviation(inch), [reading[2] for reading in readings]
    band = unit.of(0.1 * result["tolerance"])
    chart = Chart(
        "",
        Axis("Reading", whole=True),
        Axis(f"From the reference, {unit.name}"),
        [
            Series(
                list(range(1, len(values) + 1)), [unit.of(v - result["reference"]) for v in values], "joined"
            )
        ],
        [
            Level("y", band, "+0.1 T", RED),
            Level("y", 0, "Reference", GREEN, False),
            Level("y", -band, "−0.1 T", RED),
        ],
    )
    rows = []
    for first in range(0, len(values), _PER_LINE):
        line = [fine(value, inch) for value in values[first : first + _PER_LINE]]
        rows.append([str(first + 1), *line, *[""] * (_PER_LINE - len(line))])
    return [
        blocks.Charts(
            "Run chart", [chart], 1, 60, "T is the tolerance. Cg compares the band with six sigma."
        ),
        blocks.Table("Readings", ["From", *[""] * _PER_LINE], rows),
    ]


def _rr(readings: Readings, result: Mapping[str, Any], inch: bool) -> list[blocks.Block]:
    cells: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for part, operator, value in readings:
        cells[str(part)][str(operator)].append(value)
    parts = sorted(cells, key=lambda name: (len(name), name))
    operators = list(dict.fromkeys(str(reading[1]) for reading in readings))
    unit, mean = Unit.deviation(inch), fmean(reading[2] for reading in readings)
    own = {part: fmean(value for values in cells[part].values() for value in values) for part in parts}

    averages, scatter = [], []
    for number, who in enumerate(operators):
        colour, aside = PALETTE[number % len(PALETTE)], 0.5 * (number + 0.5) / len(operators) - 0.25
        means = [unit.of(fmean(cells[part][who]) - mean) for part in parts]
        # A chart has only the one font, so names in other scripts go by their number.
        name = who if who.isascii() and len(who) <= 12 else f"Operator {number + 1}"
        averages.append(Series(list(range(1, len(parts) + 1)), means, "joined", colour, name))
        points = [
            (at + aside, unit.of(v - own[part])) for at, part in enumerate(parts, 1) for v in cells[part][who]
        ]
        scatter.append(Series([x for x, _ in points], [y for _, y in points], "dots", colour))
    x = Axis("Part, in the order of the table below", (0.5, len(parts) + 0.5), whole=True)
    charts = [
        Chart("Each operator's mean", x, Axis(f"From the mean, {unit.name}"), averages),
        Chart("Each reading", x, Axis(f"From its part, {unit.name}"), scatter, [Level("y", 0, "", MUTED)]),
    ]

    def figure(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    anova = [
        [
            row["source"].capitalize(),
            str(row["df"]),
            *(figure(row[k], ".4g") for k in ("ss", "ms", "f")),
            figure(row["p"], ".3f"),
        ]
        for row in result["anova"]
    ]
    listed = [
        [part, *("  ".join(fine(v, inch) for v in cells[part][who]) for who in operators)] for part in parts
    ]
    headings = ["Part", *operators]
    if len(operators) > 4:
        headings = ["Part", "Operator", "Readings"]
        listed = [[row[0], who, text] for row in listed for who, text in zip(operators, row[1:], strict=True)]
    return [
        blocks.Charts("", charts, 1, 48),
        blocks.Table("Analysis of variance", ("Source", "DF", "SS", "MS", "F", "p"), anova),
        blocks.Table("Readings", headings, listed, len(headings)),
    ]


def study_set_up(settings: Mapping[str, Any], inch: bool) -> list[Row]:
    rows = [(key.capitalize(), str(settings[key]), "") for key in ("station", "file") if settings.get(key)]
    return rows + (
        [("Tolerance", fine(settings["tolerance"], inch), "")] if settings.get("tolerance") else []
    )
