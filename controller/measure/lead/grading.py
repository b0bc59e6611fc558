"""How figures and verdicts are shown, for a trace and for an inspection. Words mark them, never colour alone."""

from collections.abc import Sequence

from leadzero.controller.measure.lead.result import CaptureResult
from leadzero.controller.present.deviations import figure_text
from leadzero.controller.present.document import Row, Table
from leadzero.controller.solvers.inspection.verdict import FIGURE_NAMES, Figure, Verdict, judge, worst_verdict
from leadzero.controller.solvers.lead.trace import Graded, Trace

NO_PROFILE = "The profile was not measured, so this is not a full ISO 1328 class."
_BETTER_KNOWN = {
    True: "The machine's own errors could explain a helix figure, or hide it. To narrow that, measure the machine's "
    "alignment with “leadzero align”, and state the table's worm under [accuracy] in the rig file.",
    False: "The rotary table's own error could explain a pitch figure, or hide it. To narrow that, state the table's "
    "accuracy under [accuracy] in the rig file. Or map the table: inspect a gear on its datum, turn it on its arbor, "
    "and inspect it again.",
}
_MARKS: dict[Verdict | None, str] = {"fail": "OUT ", "marginal": "CLOSE ", "pass": "", None: ""}


def marked(um: float, verdict: Verdict | None, inch: bool) -> str:
    return _MARKS[verdict] + figure_text(um, inch)


def verdict_row(result: CaptureResult, required: str, figures: Sequence[Figure]) -> Row:
    verdict = result.verdict
    if not result.not_judged:
        return "Verdict", "none", "No class and no limits were given."
    names = dict.fromkeys(
        _symbol(f) for f in figures if _as_measured(f) == verdict != "pass" and verdict and not _by_machine(f)
    )
    unsure = dict.fromkeys(_symbol(f) for f in figures if _by_machine(f) and _symbol(f) not in names)
    sentences = [
        *(reason.text for reason in result.reasons or ()),
        f"{'Out' if verdict == 'fail' else 'Close to the limit'}: {', '.join(names)}" * bool(names),
        f"The machine is not known well enough to judge {', '.join(unsure)}" * bool(unsure),
        "A tooth that was not traced may be out" * bool(on_untraced(figures) and verdict == "marginal"),
        f"Against {required}" * bool(required),
        f"Not judged: {', '.join(result.not_judged)}",
    ]
    return "Verdict", verdict.upper() if verdict else "none", ". ".join(filter(None, sentences)) + "."


def figures_table(figures: Sequence[Figure], inch: bool) -> Table:
    """A row for each figure, and a column for each side of the teeth."""
    sides = sorted({figure.side for figure in figures} - {""}) or [""]
    judged, rows = any(figure.verdict for figure in figures), []
    machine = any(figure.machine_um for figure in figures)
    for key, name in FIGURE_NAMES.items():
        if not (own := [figure for figure in figures if figure.key == key]):
            continue
        cells = {
            figure.side or sides[-1]: marked(figure.value_um, _as_measured(figure), inch) for figure in own
        }
        limit, verdict = own[0].limit_um, worst_verdict(figure.verdict for figure in own)
        rows.append(
            [
                name + ", both sides" * (len(own) < len(sides)),
                *(cells.get(side, "") for side in sides),
                f"± {figure_text(max(figure.uncertainty_um for figure in own), inch)}",
                *[f"± {figure_text(max(figure.machine_um for figure in own), inch)}"] * machine,
                *["" if limit is None else figure_text(limit, inch), _verdict_text(verdict)] * judged,
            ]
        )
    measured = [f"{side.capitalize()} flanks" if side else "Worst flank" for side in sides]
    return Table(
        "", ["Figure", *measured, "Uncertainty", *["Machine"] * machine, *["Limit", "Result"] * judged], rows
    )


def on_untraced(figures: Sequence[Figure]) -> list[str]:
    if all(figure.verdict == _as_measured(figure) for figure in figures):
        return []
    return [
        "The traced teeth are within the helix limits, but they are too few or too different to show "
        "that the others are. "
        "Trace more teeth to be sure."
    ]


def on_machine_limits(figures: Sequence[Figure]) -> list[str]:
    """What would give a verdict, where only the machine's own errors stand in its way."""
    helix = {figure.key.startswith("helix") for figure in figures if _by_machine(figure)}
    return [words for is_helix, words in _BETTER_KNOWN.items() if is_helix in helix]


def flank_verdicts(trace: Trace, flank: Graded) -> list[Verdict | None]:
    """Of its slope, form and total."""
    values = flank.slope_um, flank.form_um, flank.total_um
    # Records from before the verdict have no figures.
    pairs = zip(values, trace.figures, strict=False)
    return [judge(um, figure.margin_um, figure.limit_um) for um, figure in pairs] or [None] * 3


def flank_rows(trace: Trace, inch: bool) -> list[list[str]]:
    return [
        flank_row(str(f.tooth or f.flank), trace, f, inch)
        for f in sorted(trace.flanks, key=lambda f: f.tooth or 0)
    ]


def flank_row(name: str, trace: Trace, flank: Graded, inch: bool) -> list[str]:
    values = zip((flank.slope_um, flank.form_um, flank.total_um), flank_verdicts(trace, flank), strict=True)
    return [
        name,
        *(marked(um, verdict, inch) for um, verdict in values),
        figure_text(flank.crowning_um, inch),
        flank.class_words,
    ]


def _as_measured(figure: Figure) -> Verdict | None:
    """Its verdict without the teeth that were not traced."""
    return judge(figure.value_um, figure.margin_um, figure.limit_um)


def _by_machine(figure: Figure) -> bool:
    """On a perfect machine, it would pass or fail."""
    return _as_measured(figure) != judge(figure.value_um, figure.uncertainty_um, figure.limit_um)


def _symbol(figure: Figure) -> str:
    return FIGURE_NAMES[figure.key].split()[-1]


def _verdict_text(verdict: Verdict | None) -> str:
    return "" if verdict is None else verdict if verdict == "pass" else verdict.upper()
