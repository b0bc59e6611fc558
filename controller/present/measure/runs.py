"""The report of a stored run: a capture, a trace, a runout check or a gauge study."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from leadzero.controller.config.quantities import format_length
from leadzero.controller.measure.lead.evaluate import calibration_for, face_of
from leadzero.controller.present.document import (
    Block,
    Charts,
    Document,
    Facts,
    Headline,
    Row,
    Table,
    Words,
    file_name,
)
from leadzero.controller.present.gauge.studies import study_blocks
from leadzero.controller.present.gauge.words import fine
from leadzero.controller.present.measure.charts import (
    compare_chart,
    flank_charts,
    helix_charts,
    runout_charts,
)
from leadzero.controller.present.measure.wording import (
    flank_table,
    lead_rows,
    runout_rows,
    size_table,
    trace_table,
    wobble_words,
)
from leadzero.controller.present.worksheets.sheet import in_units
from leadzero.controller.present.writers.files import dated
from leadzero.controller.records.runs import Run

KINDS = {
    "capture": "Lead capture",
    "trace": "Helix trace",
    "runout": "Runout check",
    "type1": "Type 1 gauge study",
    "rr": "Gauge R&R study",
}
STATUSES = {"done": "Done", "aborted": "Stopped", "error": "Fault", "running": "Not ended"}

_GUIDED = {
    "live": "Guided at the handwheels, with a digital indicator",
    "dial": "Guided at the handwheels, with a dial read by eye",
    "typed": "By hand, with typed positions",
}


def run_document(run: Run, inch: bool = False) -> Document:
    result = run.result if run.status == "done" else None
    blocks: list[Block]
    if result is None:
        cause = run.message or "It is still running, or was cut off by a crash or a power failure."
        lines = [f"This run has no result. {STATUSES[run.status]}.", *cause.splitlines()]
        blocks = [Words("", lines, warning=True)]
    elif run.kind in ("type1", "rr"):
        blocks = study_blocks(run.kind, run.settings, result, inch)
    elif run.kind == "runout":
        blocks = [Headline(runout_rows(result, inch)), Words("", [in_units(result["words"], inch)])]
        blocks += [Words("", result["warnings"], warning=True), runout_charts(result, inch)]
    else:
        blocks = lead_blocks(result, inch)
    blocks.append(Facts("Set-up", _set_up(run, inch)))
    subtitle = " · ".join(filter(None, (run.part, f"record {run.id}", dated(run.started))))
    name = file_name(run.kind, run.id, run.part)
    return Document(KINDS.get(run.kind, run.kind), subtitle, name, blocks, run.simulated)


def lead_blocks(result: Mapping[str, Any], inch: bool) -> list[Block]:
    lead, angle, dms, hand, *others = lead_rows(result, inch)
    headline = [(angle[0], angle[1], "  ·  ".join(filter(None, (angle[2], dms[1])))), lead, hand]
    if not dms[1]:
        headline[:2] = headline[1], headline[0]
    if trace := result.get("trace"):
        headline.append(("ISO 1328-1 class", trace["worst"]["class_words"], "helix, worst flank"))
    blocks: list[Block] = [
        Headline(headline),
        Words("", [in_units(warning, inch) for warning in result["warnings"]], warning=True),
        Facts("", others),
        Table("", *size_table(result, inch)),
    ]
    if trace:
        headings, rows = trace_table(trace, inch)
        if limits := trace["tolerances_um"]:
            allowed = trace["worst"] | limits | {"flank": "Allowed"}
            row = trace_table({"flanks": [], "worst": allowed}, inch)[1][0]
            rows.append([*row[:4], "", row[5]])
        words = [in_units(line, inch) for line in trace["words"]]
        blocks += [helix_charts(trace, inch), Table("", headings, rows), Words("", words)]
    wobble = wobble_words(result)
    budget = [
        (term[:1].upper() + term[1:], f"± {deg:.5f}°", "") for term, deg in result["budget_deg"].items()
    ]
    budget.append(("All, added in quadrature", f"± {result['uncertainty_deg']:.5f}°", ""))
    return [
        *blocks,
        flank_charts(result, inch),
        Table("", *flank_table(result, inch)),
        Words("Left out", _left_out(result, inch) or ["Nothing: every point counts."]),
        Facts("Uncertainty of the helix angle, at 95 %", budget),
        Words(
            "",
            [
                *filter(None, [wobble]),
                *(re.sub("`(.*?)`", r"“\1”", note) for note in result.get("notes", ())),
            ],
        ),
    ]


def comparable(run: Run) -> bool:
    return run.status == "done" and "helix_angle_deg" in (run.result or {})


def comparison(runs: Sequence[Run], inch: bool) -> Document:
    """Finished captures and traces, against the first."""
    results = [(run.id, run.result or {}) for run in runs]
    first, rows = results[0][1], []
    for run, (_, result) in zip(runs, results, strict=True):
        lead, angle, _, hand, *_ = lead_rows(result, inch)
        off = result["helix_angle_deg"] - first["helix_angle_deg"]
        doubt = (result["uncertainty_deg"] ** 2 + first["uncertainty_deg"] ** 2) ** 0.5
        opposite = {result["hand"], first["hand"]} == {"left", "right"}
        verdict = "other hand" if opposite else "agrees" if abs(off) <= doubt else "differs"
        part = run.part + " (simulated)" * run.simulated
        against = "" if run is runs[0] else f"{off:+z.5f}°, {verdict}"
        rows.append(
            [
                str(run.id),
                part,
                dated(run.started)[:16],
                hand[1],
                lead[1],
                angle[1],
                f"± {result['uncertainty_deg']:.5f}°",
                against,
            ]
        )
    headings = "Record", "Part", "Started", "Hand", "Lead", "Helix angle", "95 %", f"Against {runs[0].id}"
    note = "Two records agree where they differ by less than their uncertainties, added in quadrature."
    blocks: list[Block] = [Table("", headings, rows, 4), Charts("", [compare_chart(results)], 1, 80, note)]
    records = ", ".join(str(run.id) for run in runs)
    return Document("Comparison", f"Records {records}", "comparison", blocks, any(r.simulated for r in runs))


def _left_out(result: Mapping[str, Any], inch: bool) -> list[str]:
    lines = (
        ["All points outside the stretches that the lead was measured from."] if result.get("wear") else []
    )
    for flank in result["flanks"]:
        if not flank["used"]:
            lines.append(f"Flank {flank['flank']}: all of it.")
        for stretch in flank["left_out"]:
            ends = " to ".join(
                dict.fromkeys(format_length(stretch[end], inch, 1) for end in ("z_from", "z_to"))
            )
            points = f"{stretch['points']} point{'s' * (stretch['points'] != 1)}"
            off = format_length(abs(stretch["off_mm"]), inch)
            lines.append(f"Flank {flank['flank']}: {points} at Z {ends}, up to {off} off its line.")
    return lines


def _set_up(run: Run, inch: bool) -> list[Row]:
    settings = run.settings
    rig = settings.get("rig") or {}
    mode = settings.get("mode")
    rows: list[Row] = []
    if gear := settings.get("gear"):
        pitches = {"module": "module", "dp": "diametral pitch", "transverse_module": "transverse module"}
        pitch = "".join(f"{name} {gear[key]:g}" for key, name in pitches.items() if gear.get(key))
        pitch = pitch or f"tip diameter about {format_length(gear['tip'], inch, 1)}"
        teeth = f"{gear['teeth']} {'internal ' * bool(gear.get('internal'))}teeth"
        rows.append(("Gear, as entered", f"{teeth}, {pitch}, pressure angle {gear['pressure_angle']:g}°", ""))
        rows.append(("Method", _GUIDED.get(mode or "", "Automatic"), ""))
    if face := face_of(settings):
        as_typed = list(face) == list(settings.get("face_z") or ())
        ends = " to ".join(format_length(z, inch, 3 if as_typed else 1) for z in face)
        rows.append(("Face", f"Z {ends}", "" if as_typed else "as found"))
    if settings.get("crowning"):
        rows.append(("Design crowning", format_length(settings["crowning"], inch), ""))
    if mode != "typed" and (machine := rig.get("machine")):
        rows.append(("Machine", machine["url"], ""))
    if mode in (None, "live") and (indicator := rig.get("indicator")):
        ball = format_length(2 * rig["stylus"]["ball_radius"], inch, 2)
        rows.append(
            ("Indicator", f"{indicator['protocol']} on {indicator['port']}, with a ball of {ball}", "")
        )
    if "calibrated" in (run.result or {}):
        rows.append(("Calibration", _calibration(run), ""))
    if undone := settings.get("undone"):
        rows.append(("Points undone", str(len(undone)), ""))
    rows += [(key.capitalize(), str(settings[key]), "") for key in ("station", "file") if settings.get(key)]
    if settings.get("tolerance"):
        rows.append(("Tolerance", fine(settings["tolerance"], inch), ""))
    rows.append(("Recorded by", f"leadzero {run.version}", ""))
    return rows


def _calibration(run: Run) -> str:
    used = calibration_for(run.settings) if run.result and run.result["calibrated"] else None
    if used is None:
        return "None applied"
    master = f", from the master {used['master']}" if used.get("master") else ""
    record = f" (record {used['record']})" if used.get("record") else ""
    return f"{used['misalignment_urad']:+g} ± {used['uncertainty_urad']:g} µrad{master}{record}"
