"""A gauge study as blocks, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from leadzero.controller.gauge.studies import StudyResult, StudySettings
from leadzero.controller.present import document as blocks
from leadzero.controller.present.document import GREEN, MUTED, PALETTE, RED, Axis, Chart, Level, Row, Series
from leadzero.controller.present.gauge.words import fine
from leadzero.controller.present.scales import Unit
from leadzero.controller.solvers.messages import MM_PER_INCH
from leadzero.controller.solvers.statistics.msa import CAPABLE, GaugeRR, Type1Study

_PER_LINE = 8
_MOST_LISTED = 1000

Readings = Sequence[tuple[str, str, float]]


def study_blocks(settings: StudySettings, study: StudyResult, inch: bool) -> list[blocks.Block]:
    readings = settings.readings
    details = _type1(readings, study, inch) if isinstance(study, Type1Study) else _rr(readings, study, inch)
    if len(readings) > _MOST_LISTED:
        details[-1] = blocks.Words(
            "Readings", ["There are too many to list. The record's JSON has them all."]
        )
    return [*study_summary(study, inch), *details]


def study_summary(study: StudyResult, inch: bool, *, record: int | None = None) -> list[blocks.Block]:
    """What the terminal prints, and what a report begins with."""
    headline: list[Row] = [("The gauge is", study.verdict, "")]
    if isinstance(study, Type1Study):
        title = f"Type 1 study of {study.count} readings"
        headline += [("Cg", f"{study.cg:.2f}", ""), ("Cgk", f"{study.cgk:.2f}", "")]
        sizes = {"Reference": study.reference, "Mean": study.mean, "Bias": study.bias, "Sigma": study.sigma}
        rows = [(name, fine(size, inch), "") for name, size in sizes.items()]
        bias = "Its bias is more than chance." if study.bias_p < 0.05 else "Its bias is within chance."
        findings = [f"The gauge is {study.verdict}: Cg and Cgk must reach {CAPABLE}. {bias}"]
    else:
        title = f"Gauge R&R of {study.parts} parts, {study.operators} operators and {study.trials} trials"
        headline.append(("GRR", f"{study.pct_grr:.1f} %", "of the total variation"))
        if study.pct_tolerance is not None:
            headline.append(("GRR", f"{study.pct_tolerance:.1f} %", "of the tolerance"))
        headline.append(("ndc", str(study.ndc), "distinct categories"))
        rows, findings = _rr_rows(study, inch), _rr_findings(study)
    return [
        blocks.Headline(headline),
        blocks.Words("", findings),
        blocks.Words("", study.warnings, warning=True),
        blocks.Facts(title if record is None else f"{title} (record {record})", rows),
    ]


def _rr_rows(study: GaugeRR, inch: bool) -> list[Row]:
    names = "Repeatability, EV", "Reproducibility, AV", "Gauge, GRR", "Parts, PV"
    rows = [
        (name, fine(sigma, inch), f"{100 * sigma / study.tv:.1f} % of the total")
        for name, sigma in zip(names, (study.ev, study.av, study.grr, study.pv), strict=True)
    ]
    return [*rows, ("Total, TV", fine(study.tv, inch), "each is one sigma")]


def _rr_findings(study: GaugeRR) -> list[str]:
    verdict = f"The gauge is {study.verdict}: it takes {study.pct_grr:.1f} % of the total variation."
    if study.pct_tolerance is not None:
        verdict = f"The gauge is {study.verdict}: it takes {study.pct_tolerance:.1f} % of the tolerance."
    findings = [f"{verdict} Distinct categories: {study.ndc}."]
    if (p := study.interaction_p) is not None:
        findings.append(
            f"The interaction of operator and part (p {p:.3f}) is pooled with repeatability."
            if study.pooled
            else f"The interaction of operator and part (p {p:.3f}) is part of AV."
        )
    return findings


def _type1(readings: Readings, study: Type1Study, inch: bool) -> list[blocks.Block]:
    unit, values = Unit.deviation(inch), [reading[2] for reading in readings]
    band = unit.of(0.1 * study.tolerance)
    chart = Chart(
        "",
        Axis("Reading", whole=True),
        Axis(f"From the reference, {unit.name}"),
        [Series(list(range(1, len(values) + 1)), [unit.of(v - study.reference) for v in values], "joined")],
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


def _rr(readings: Readings, study: GaugeRR, inch: bool) -> list[blocks.Block]:
    cells: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for part, operator, value in readings:
        cells[part][operator].append(value)
    parts = sorted(cells, key=lambda name: (len(name), name))
    operators = list(dict.fromkeys(reading[1] for reading in readings))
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

    squared = MM_PER_INCH**2 if inch else 1
    anova = [
        [
            row.source.capitalize(),
            str(row.df),
            *(figure(value, ".4g") for value in (row.ss / squared, row.ms / squared, row.f)),
            figure(row.p, ".3f"),
        ]
        for row in study.anova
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
        blocks.Table(
            "Analysis of variance" + ", in square inches" * inch,
            ("Source", "DF", "SS", "MS", "F", "p"),
            anova,
        ),
        blocks.Table("Readings", headings, listed, len(headings)),
    ]


def study_set_up(settings: StudySettings, inch: bool) -> list[Row]:
    tolerance = fine(settings.tolerance, inch) if settings.tolerance else ""
    rows = {"Station": settings.station, "File": settings.file, "Tolerance": tolerance}
    return [(name, text, "") for name, text in rows.items() if text]
