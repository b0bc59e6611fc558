"""The alignment, and its document."""

import math

from leadzero.controller.config.quantities import format_length
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.measure.alignment.run import (
    AlignJob,
    AlignResult,
    AlignSettings,
    align_plan,
    run_align,
    solve_stored,
)
from leadzero.controller.measure.procedure import Procedure
from leadzero.controller.measure.route import Route
from leadzero.controller.present.document import (
    BLUE,
    Axis,
    Block,
    Chart,
    Charts,
    Facts,
    Headline,
    Row,
    Series,
    Words,
)
from leadzero.controller.present.scales import Unit
from leadzero.controller.records.runs import Run
from leadzero.controller.solvers.axis_letters import Z
from leadzero.controller.solvers.machine.arbor import UNMEASURED_TAPER_MM
from leadzero.controller.solvers.messages import Message, in_units

_TAPER = (
    "This holds only if the arbor's diameter is the same at both ends, within {within:g mm}. "
    "If it is not, run again and give the taper."
)
_NEXT = {
    "side": "A tilt of {Z} towards the axis changes a lead about a third as much. To measure that too, rest the "
    "stylus on the top of the arbor, and run again with the side “top”.",
    "no side": "Do not reverse the stylus before the next capture. It tells which side of the arbor this was.",
}


def _figure(result: AlignResult) -> tuple[str, float]:
    if result.tilt_urad is not None:
        return "Tilt towards the axis", -result.tilt_urad
    return "Skew, sideways", result.skew_urad or 0.0


def _blocks(result: AlignResult, inch: bool) -> list[Block]:
    (name, urad), arbor = _figure(result), result.arbor
    along, across = Unit.length(inch), Unit.deviation(inch)
    size = f"{urad:+z.0f}" if result.side else f"{abs(urad):.0f}"
    over = Message("{off:.4f mm} over {length:g mm}", off=abs(urad) * 1e-4, length=100)
    rows = [
        (name, f"{size} µrad", f"± {result.uncertainty_urad:.0f} µrad (95 %)  ·  {in_units(over, inch)}"),
        ("Runout of the arbor", format_length(arbor.runout_mm, inch, 3), "It cancels over each turn."),
    ]
    if result.tilt_urad is None:
        rows.insert(1, ("It changed each helix angle by", f"{math.degrees(abs(urad) * 1e-6):.4f}°", ""))
    words = [Message(_TAPER, within=UNMEASURED_TAPER_MM)] * (result.taper_mm is None)
    words += [Message(_NEXT["no side"])] * (result.side is None) + [Message(_NEXT["side"])] * (
        result.side != "top"
    )
    series = Series(
        [along.of(z) for z in arbor.z_mm], [across.of(mm) for mm in arbor.pressed_mm], "dots", BLUE
    )
    chart = Chart("", Axis(f"{Z}, {along.name}"), Axis(f"Stylus pressed, {across.name}"), [series])
    return [
        Headline(rows),
        Words("", [in_units(warning, inch) for warning in result.warnings], warning=True),
        Words("", [in_units(line, inch) for line in words]),
        Charts("Along the arbor", [chart], 1, 55, "Each dot is the mean of one turn."),
        Facts(
            "Uncertainty, at 95 %",
            [
                (name[:1].upper() + name[1:], f"± {term:.0f} µrad", "")
                for name, term in arbor.budget_urad.items()
            ],
        ),
    ]


def _set_up(run: Run, inch: bool) -> list[Row]:
    settings = AlignSettings.model_validate(run.settings)
    rows: list[Row] = [
        ("Arbor", f"{Z} " + " to ".join(format_length(z, inch, 1) for z in settings.along), ""),
        ("Side", settings.side or "As on the teeth of the next capture", ""),
    ]
    for name, length in (("Diameter", settings.diameter), ("Taper, as entered", settings.taper)):
        rows += [] if length is None else [(name, format_length(length, inch), "")]
    return rows + settings.rig.rows(inch)


def _route(rig: Rig | None, job: AlignJob) -> Route:
    return Route(rig.machine.z_limits if rig else None, arbor=job.along)


def _summary(result: AlignResult) -> str:
    return f"{abs(_figure(result)[1]):.0f} ± {result.uncertainty_urad:.0f} µrad"


ALIGN = Procedure(
    title="Alignment",
    about="The machine measures its own alignment on a ground arbor. Later leads are corrected by it.",
    job=AlignJob,
    plan=align_plan,
    route=_route,
    run=run_align,
    result=AlignResult,
    solve_again=solve_stored,
    blocks=_blocks,
    set_up=_set_up,
    summary=_summary,
)
