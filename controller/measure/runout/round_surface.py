"""Moves with the stylus on a bore, a journal or an arbor."""

import math

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.stage import Stage
from leadzero.controller.solvers.axis_letters import C

STEP_DEG = 10.0
_FIRST_TURN_DEG = 0.004

STOOD_STILL = (
    "The reading stood still for much of the run. Lift the stylus by hand: if the display follows and "
    "the stylus was touching, the surface runs true to the indicator's last digit. If not, switch off hold."
)


async def make_sure_it_is_round(stage: Stage) -> None:
    """Begin with turns so small that a stylus left in a tooth space shows itself before it breaks."""
    start, turn = stage.c, _FIRST_TURN_DEG
    # Nothing has shown yet how late this indicator is.
    stage.settle_s = 0.25
    while turn < STEP_DEG:
        await stage.move(start + turn, stage.z, in_gear=False)
        if abs(await stage.settle()) > math.radians(turn) * stage.rules.room + max(
            0.008, 2 * stage.tolerance
        ):
            stage.where = "on something that is not round"
            raise SafetyStop(
                f"The reading changed by {stage.depth:+.3f} mm in {turn:.3f}° of {C}, as it does on a flank. "
                "Rest the stylus on a bore or a journal."
            )
        turn *= 4


async def step_to(stage: Stage, c: float, z: float, remedy: str, growth: float = 1.5) -> None:
    """Move, and settle. Stops unless there is room for a next step that changes the reading `growth` times as much."""
    before = stage.depth
    await stage.move(c, z, in_gear=False)
    depth = await stage.settle()
    if abs(depth) + growth * abs(depth - before) > stage.rules.room or depth < -stage.rules.slack:
        raise SafetyStop(
            f"The reading has moved by {depth:+.3f} mm, near the end of the stylus's travel. {remedy}"
        )
