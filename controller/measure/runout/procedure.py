"""The runout check, and its document."""

import math

from leadzero.controller.config.quantities import format_length
from leadzero.controller.measure.procedure import Procedure
from leadzero.controller.measure.route import Route
from leadzero.controller.measure.runout.run import (
    RunoutJob,
    RunoutResult,
    RunoutSettings,
    run_runout,
    runout_plan,
    solve_stored,
)
from leadzero.controller.present.document import (
    BLUE,
    INK,
    RED,
    RULE,
    Axis,
    Block,
    Chart,
    Charts,
    Facts,
    Headline,
    Level,
    Row,
    Series,
    Words,
)
from leadzero.controller.present.scales import Unit
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.messages import Message, in_units


def _blocks(result: RunoutResult, inch: bool) -> list[Block]:
    spot, unit = result.high_spot_deg, Unit.deviation(inch)
    rows = [
        ("Total reading", format_length(result.total_mm, inch), "highest less lowest"),
        ("Eccentricity", format_length(result.eccentricity_mm, inch), ""),
        ("High spot", "none" if spot is None else f"{C} {spot:.1f}°", ""),
        ("Out of round", format_length(result.out_of_round_mm, inch), "what truing cannot remove"),
    ]
    c_deg, pressed = zip(
        *sorted(zip(result.c_deg, map(unit.of, result.deviation_mm), strict=True)), strict=True
    )
    series, levels = [Series(c_deg, pressed, "joined", BLUE)], [Level("y", 0, "", RULE, dashed=False)]
    if spot is not None:
        turn, size = range(0, 361, 5), unit.of(result.eccentricity_mm)
        series.append(
            Series(list(turn), [size * math.cos(math.radians(c - spot)) for c in turn], "dashed", INK)
        )
        levels.append(Level("x", spot, "High spot", RED))
    chart = Chart("", Axis(f"{C}, degrees", (0, 360)), Axis(f"Stylus pressed, {unit.name}"), series, levels)
    return [
        Headline(rows),
        Words("", [in_units(result.words, inch)]),
        Words("", result.warnings, warning=True),
        Facts("Both tracks", _wobble_rows(result, inch)),
        Charts(
            "Through one turn", [chart], 1, 65, "The dashed curve is what the eccentricity alone would read."
        ),
    ]


def _wobble_rows(result: RunoutResult, inch: bool) -> list[Row]:
    if (wobble := result.wobble) is None:
        return []
    leans = f"The end at high {Z} leans towards the stylus at {C} {wobble.towards_deg:.0f}°."
    return [
        (
            "Wobble",
            f"{wobble.tilt_urad:.0f} ± {wobble.uncertainty_urad:.0f} µrad",
            leans * (wobble.tilt_urad > wobble.uncertainty_urad),
        ),
        *(
            (
                f"Eccentricity at {Z} {format_length(track.z_mm, inch, 1)}",
                format_length(track.eccentricity_mm, inch),
                "",
            )
            for track in wobble.tracks
        ),
        (
            "As a datum",
            f"record {result.id}",
            "Give it to a trace or an inspection, and do not move the gear.",
        ),
    ]


RUNOUT = Procedure(
    title="Runout check",
    about="The machine turns the gear once round, and tells you how to true the gear.",
    job=RunoutJob,
    plan=runout_plan,
    route=lambda rig, _: Route(rig.machine.z_limits if rig else None, turns_in_place=True),
    run=run_runout,
    result=RunoutResult,
    solve_again=solve_stored,
    blocks=_blocks,
    set_up=lambda run, inch: RunoutSettings.model_validate(run.settings).rig.rows(inch),
    summary=lambda result: Message("total {total:.4f mm}", total=result.total_mm),
)
