"""A station's events and studies as text, the same in the terminal, the console and the reports."""

from collections.abc import Mapping
from typing import Any

from leadzero.controller.config.quantities import format_length
from leadzero.controller.gauge.events import Alarmed, Mastered, Measured, StationEvent, StationNote, Voided
from leadzero.controller.gauge.verdicts import verdict_words
from leadzero.controller.solvers.messages import MM_PER_INCH
from leadzero.controller.solvers.statistics.msa import CAPABLE


def signed(mm: float, inch: bool, *, unit: bool = True) -> str:
    number = f"{mm / MM_PER_INCH:+z.5f}" if inch else f"{mm:+z.4f}"
    return f"{number} {'in' if inch else 'mm'}" if unit else number


def line_of(event: StationEvent, inch: bool) -> str | None:
    """None for the events that only a live display shows."""
    match event:
        case Measured(result=result):
            line = f"#{result.id} {result.serial}".rstrip() + f"  {verdict_words(result)}"
            line += f"  M {format_length(result.m_mm, inch)} ({signed(result.deviation_mm, inch)})"
            if result.thickness_deviation_mm is not None:
                line += f"  tooth {signed(result.thickness_deviation_mm, inch)}"
            return line
        case Voided(result=result):
            return f"#{result.id} is void: {result.void_reason}"
        case Alarmed(alarm=alarm):
            # The check's own line has said what drifted.
            return "ALARM: the gauge has drifted." if alarm.kind == "drift" else f"ALARM: {alarm.text}"
        case Mastered() | StationNote():
            return event.text
    return None


def study_words(
    kind: str, result: Mapping[str, Any], inch: bool = False
) -> tuple[str, list[tuple[str, str, str]], list[str]]:
    """A title, rows of label, value and remark, and the findings without the warnings."""
    if kind == "type1":
        rows = [
            (key.capitalize(), fine(result[key], inch), "") for key in ("reference", "mean", "bias", "sigma")
        ]
        rows += [(name, f"{result[name.lower()]:.2f}", "") for name in ("Cg", "Cgk")]
        bias = "more than chance" if result["bias_p"] < 0.05 else "within chance"
        finding = f"The gauge is {result['verdict']}: Cg and Cgk must reach {CAPABLE}. Its bias is {bias}."
        return f"Type 1 study of {result['count']} readings", rows, [finding]

    sources = {"ev": "Repeatability, EV", "av": "Reproducibility, AV", "grr": "Gauge, GRR", "pv": "Parts, PV"}
    rows = [
        (name, fine(result[key], inch), f"{100 * result[key] / result['tv']:.1f} % of the total")
        for key, name in sources.items()
    ]
    rows.append(("Total, TV", fine(result["tv"], inch), "each is one sigma"))
    share = f"{result['pct_grr']:.1f} % of the total variation"
    if result["pct_tolerance"] is not None:
        share = f"{result['pct_tolerance']:.1f} % of the tolerance"
    findings = [f"The gauge is {result['verdict']}: it takes {share}. Distinct categories: {result['ndc']}."]
    if result["interaction_p"] is not None:
        fate = "pooled with repeatability" if result["pooled"] else "part of AV"
        findings.append(f"The interaction of operator and part (p {result['interaction_p']:.3f}) is {fate}.")
    return (
        "Gauge R&R of {parts} parts, {operators} operators and {trials} trials".format(**result),
        rows,
        findings,
    )


def fine(mm: float, inch: bool) -> str:
    """A statistic, to a digit more than a size. A file's values need not be lengths, so mm go unsaid."""
    return format_length(mm, inch, decimals=5).removesuffix(" mm")
