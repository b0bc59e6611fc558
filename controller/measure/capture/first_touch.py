"""Finds the reading at which the stylus comes free. That measures the preload, and proves `pressed`."""

import math

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.capture.probe import NOT_LIVE, Probe
from leadzero.controller.measure.stage import IN_SPACE, Stage
from leadzero.controller.measure.stylus_rules import PRELOAD_TOLERANCE

# Drift and a lever's friction may set a reading that should repeat this far off, in mm.
SAME = 0.02

TOO_HEAVY = (
    "The stylus is pressed in too far to prove which way it comes free, and neither end of the face is free "
    "to prove it there. Seat it again with a preload of less than {preload:.2f} mm."
)


def wrong_pressed(stage: Stage) -> SafetyStop:
    should_be = "negative" if stage.rules.polarity > 0 else "positive"
    return SafetyStop(
        "The stylus came free on the side where the rig file says that it is pressed. "
        f'Set pressed = "{should_be}" under [indicator], and run again.'
    )


async def find_first_touch(stage: Stage, probe: Probe, *, polarity_proven: bool) -> None:
    """Back off with C, but no further than would be safe if that way pressed the stylus.

    Near half the travel, the stylus does not come free either way. `stage.free_depth` then stays None, and
    moves keep within `stage.either_way` until the stylus slides off an end of the face.
    """
    rules, zero = stage.rules, probe.table_c - stage.depth / probe.gain
    heaviest = rules.preload + PRELOAD_TOLERANCE
    rounding = abs(probe.gain) * stage.rig.machine.c_step / 2 + probe.lost_mm / 4

    def unsure(depth: float) -> float:
        """How far short of this depth a reading may fall while the stylus still touches."""
        return (0.01 + 2 * probe.gain_uncertainty) * abs(depth) + stage.tolerance + probe.lost_mm / 4

    async def go(depth: float, expected: float | None = None) -> float:
        """Gives how far the reading stopped short of the depth, beyond what is unsure."""
        await stage.move(probe.command_for(zero + depth / probe.gain), stage.z)
        due = (probe.follow(stage.c) - zero) * probe.gain
        if expected is None:
            seen = await stage.settle(expect_change=True)
        else:
            seen = await stage.confirm(expected, SAME / 2, expect_change=True)
        stage.record("probe")
        return (due - seen) * math.copysign(1, depth) - unsure(due)

    async def returns_to(depth: float, shown: float) -> None:
        before = stage.depth
        await go(depth, shown)
        if abs(stage.depth - shown) > SAME + 2 * rounding:
            raise SafetyStop(NOT_LIVE.format(seen=stage.depth - before, due=f"{shown - before:.4f}"))

    reached: list[float] = []

    async def comes_free(depth: float) -> float | None:
        before = stage.depth
        if await go(depth) <= 0:
            reached.append(abs(stage.depth))
            return None
        free = stage.depth
        if abs(free - before) <= stage.tolerance or free * math.copysign(1, depth) < 2 * SAME:
            raise SafetyStop(NOT_LIVE.format(seen=free - before, due=f"{depth - before:.4f}"))
        working = min(free + rules.working_preload, -depth) if depth < 0 else 0.0
        await returns_to(working, working)
        if abs(free) < rules.preload - PRELOAD_TOLERANCE / 2 or depth > 0:
            # A light preload, or a display that froze on the way. Only the first does the same again.
            await returns_to(depth, free)
            if depth < 0:
                await returns_to(working, working)
        return free

    enough = heaviest + 1.5 * unsure(heaviest) + rounding + 0.02
    furthest = min(enough, rules.preload - PRELOAD_TOLERANCE + 0.85 * stage.play - rounding)
    if not polarity_proven:
        furthest = min(
            furthest, (rules.travel - heaviest - rules.reserve - rounding) / (1 + probe.gain_uncertainty)
        )
    if (free := await comes_free(-furthest)) is not None:
        stage.learn_free_depth(free)
        return
    if not polarity_proven and await comes_free(furthest) is not None:
        stage.where = IN_SPACE
        raise wrong_pressed(stage)
    await returns_to(0.0, 0.0)
    if furthest >= enough:
        raise SafetyStop(
            f"The stylus is still pressed after backing off {furthest:.2f} mm. Seat it again with a "
            f"preload of {rules.preload:g} mm, and check `preload` in the rig file."
        )
    stage.either_way = min(furthest, *reached)
