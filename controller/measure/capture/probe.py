"""Learning the probe: which way C presses the stylus, by how much, and how late the indicator shows it."""

import math
from dataclasses import dataclass

import numpy as np

from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.lead.settings import ProbeFacts
from leadzero.controller.measure.motion import Move
from leadzero.controller.measure.stage import Stage
from leadzero.controller.measure.stylus_rules import MOST_GAIN, least_gain, most_mm_per_deg
from leadzero.controller.solvers.axis_letters import C
from leadzero.controller.solvers.lead.fit import Helix
from leadzero.drivers.protocols import Reading

_FIRST_NUDGE = 0.05
_PROOF = 0.03
_MOST_BACKLASH_DEG = 0.05

NOT_LIVE = (
    "The indicator's reading does not follow the machine: it changed by {seen:.4f} mm where {due} was due. "
    "Switch off its hold, peak and tolerance modes, check its unit, and see that the stylus rests on the flank."
)


@dataclass
class Probe:
    """`gain` is mm of depth for each degree of C, signed. `lost_deg` is what a reversal of C loses."""

    gain: float
    gain_uncertainty: float
    lost_deg: float
    delay_s: float | None
    """How late the indicator is. None where readings on the move cannot be placed."""
    table_c: float
    """Where the table is, behind the backlash."""

    def follow(self, c: float) -> float:
        """The table's angle once the axis has gone straight to `c`."""
        self.table_c = min(c + self.lost_deg / 2, max(c - self.lost_deg / 2, self.table_c))
        return self.table_c

    def command_for(self, table_c: float) -> float:
        if abs(table_c - self.table_c) < 1e-9:
            return table_c
        return table_c + math.copysign(self.lost_deg / 2, table_c - self.table_c)

    @property
    def lost_mm(self) -> float:
        return abs(self.gain) * self.lost_deg

    def facts(self, stage: Stage) -> ProbeFacts:
        """What solving the raw points needs, as the record keeps it."""
        return ProbeFacts(
            gain=self.gain * stage.rules.polarity,
            gain_doubt=self.gain_uncertainty,
            pressing_c=1 if self.gain > 0 else -1,
            backlash_deg=self.lost_deg,
            delay_s=self.delay_s,
            resolution_mm=stage.resolution,
        )


async def learn_probe(stage: Stage, helix: Helix, timing_s: float) -> Probe:
    """Three nudges of C alone. They are safe whichever way they press, and if the display is held."""
    stage.step("Learning the probe")
    rules, c_step = stage.rules, stage.rig.machine.c_step
    per_deg = math.radians(helix.spur_radius)
    most = stage.mm_per_deg = most_mm_per_deg(helix)
    if 2 * c_step * most > min(0.55 * rules.room, rules.slack):
        raise SafetyStop(
            f"One step of {C} ({c_step:g}°) may move this gear's flank {c_step * most:.3f} mm, too much for the "
            "stylus's travel. Check the teeth, the module and `c_step`, or use an indicator with more travel."
        )
    stage.record("probe")
    await _first_contact(stage, most)

    # The backlash is now taken up, so more of the same turn gives a clean gain, and slowly, the delay.
    c_before, before = stage.c, stage.depth
    spare = min(0.7 * rules.room, 0.95 * rules.slack) - abs(before)
    turn = max(2 * c_step, min(spare, 0.3) / most)
    move, readings = await stage.fly(stage.c + turn, stage.z, timing_s, lambda *_: None)
    await stage.settle(expect_change=True, log=readings)
    stage.record("probe")
    change = stage.depth - before
    gain = change / (stage.c - c_before)
    if not least_gain(helix) <= gain * math.copysign(1, before) <= MOST_GAIN * most:
        raise _wrong_gain(change, (stage.c - c_before) * per_deg)
    delay_s = _delay(stage, move, readings, before, timing_s)
    if delay_s and delay_s > 0.02:
        stage.settle_s = max(stage.settle_s, delay_s + 0.01)

    c_before, before = stage.c, stage.depth
    await stage.move(stage.c - before / gain, stage.z)
    await stage.settle(expect_change=True)
    stage.record("probe")
    lost_deg = c_before - stage.c - (before - stage.depth) / gain
    if (
        abs(stage.depth - before) <= stage.tolerance
        or lost_deg * abs(gain) < -0.1 * abs(before) - stage.tolerance
    ):
        words = NOT_LIVE.format(seen=stage.depth - before, due=f"{-before:.4f}")
        raise SafetyStop(words + _on_backlash(c_before - stage.c))
    lost_deg = max(0.0, lost_deg)
    if lost_deg * abs(gain) > min(0.25 * rules.room, 0.5 * rules.slack, 0.15):
        raise SafetyStop(
            f"Reversing {C} lost {lost_deg:.4f}°, which is {lost_deg * abs(gain):.3f} mm at the stylus and too "
            f"much to steer by. Check the {C} axis's backlash, the gear's clamping, and the indicator for sticking."
        )
    # Two readings and two positions, each known to its last step.
    uncertainty = math.hypot(stage.resolution / abs(change), 0.5 * c_step * abs(gain / change))
    stage.learn_scale(most, gain)
    return Probe(gain, uncertainty, lost_deg, delay_s, stage.c + lost_deg / 2)


async def nudge(stage: Stage, probe: Probe, towards: float = 0.0) -> tuple[float, float]:
    """Turn C to this depth, or further where that is too short to see. Gives the change seen, and that due."""
    before, table = stage.depth, probe.table_c
    least = max(_PROOF, 5 * stage.resolution, 2 * stage.rig.machine.c_step * abs(probe.gain))
    # The reading may be false, so the nudge must be safe from wherever the last step may have ended.
    most = max(least, stage.rules.reserve if towards > before else stage.rules.slack / 2)
    change = math.copysign(min(max(abs(towards - before), least), most), towards - before)
    await stage.move(probe.command_for(table + change / probe.gain), stage.z)
    due = (probe.follow(stage.c) - table) * probe.gain
    seen = await stage.confirm(before + due, stage.tolerance, expect_change=True) - before
    stage.record("proof")
    return seen, due


async def prove_live(stage: Stage, probe: Probe, towards: float = 0.0) -> None:
    """Nudge C, and stop unless the reading changes as it must. Only then is the last reading relied on."""
    seen, due = await nudge(stage, probe, towards)
    if (
        abs(seen) <= stage.tolerance
        or abs(seen - due) > 0.15 * abs(due) + 2 * stage.tolerance + probe.lost_mm / 2
    ):
        raise SafetyStop(NOT_LIVE.format(seen=seen, due=f"{due:.4f}"))


async def _first_contact(stage: Stage, most: float) -> None:
    """Nudge until the backlash is taken up and the reading moves, but no further than is safe blind."""
    c_step, c_start = stage.rig.machine.c_step, stage.c
    nudge = max(c_step, min(_FIRST_NUDGE, stage.rules.slack / 4) / most)
    enough = max(0.15 * nudge * most, 3 * stage.resolution)
    while abs(stage.depth) < enough:
        if (stage.c - c_start + nudge) * most > 0.6 * stage.rules.room:
            why = _wrong_gain(stage.depth, (stage.c - c_start) * most / math.sqrt(2))
            raise SafetyStop(f"{why}{_on_backlash(stage.c - c_start)}")
        await stage.move(stage.c + nudge, stage.z)
        await _settle_and_time(stage)
        stage.record("probe")
    if abs(stage.depth) > MOST_GAIN * most * (stage.c - c_start) + stage.tolerance:
        raise _wrong_gain(stage.depth, (stage.c - c_start) * most / math.sqrt(2))


async def _settle_and_time(stage: Stage) -> None:
    readings: list[Reading] = []
    depth = await stage.settle(expect_change=True, log=readings)
    late = [r for r in readings if abs(stage.depth_of(r.value_mm) - depth) > stage.tolerance]
    if late:
        stage.settle_s = max(stage.settle_s, stage.since_rest(late[-1].time))


def _delay(stage: Stage, move: Move, readings: list[Reading], before: float, seconds: float) -> float | None:
    """How much later than the axis the readings of a slow turn came, if both showed it under way."""
    change = stage.depth - before
    axis = [((p.c_deg - move.start.c_deg) / move.turn, p.time) for p in move.path]
    shown = [
        (share, r.time)
        for r in readings
        if 0.1 < (share := (stage.depth_of(r.value_mm) - before) / change) < 0.9
    ]
    # A simulated machine may run faster than the indicator's clock.
    too_quick = move.ended - move.start.time < seconds / 2
    if sum(0.02 < share < 0.98 for share, _ in axis) < 2 or not shown or too_quick:
        return None
    shares, times = np.array(sorted([(0.0, move.still_until), *axis, (1.0, move.ended)])).T
    return float(np.mean([time - np.interp(share, shares, times) for share, time in shown]))


def _on_backlash(turn_deg: float) -> str:
    """On a large gear, a safe nudge may be shorter than a table's backlash."""
    if abs(turn_deg) > _MOST_BACKLASH_DEG:
        return ""
    return (
        f" If all that is right, the {C} axis has more than {abs(turn_deg):.3f}° of backlash, which is too much for so "
        "large a gear. Adjust the table's worm, use an indicator with more travel, or capture by handwheel."
    )


def _wrong_gain(seen: float, due: float) -> SafetyStop:
    ratio = abs(seen) / due
    if ratio < 0.01:
        hint = "The stylus is not on a flank, or the display is held. Press it in, and switch off hold and peak modes."
    elif ratio < 0.08 or ratio > 12:
        hint = "That is what mixing up mm and inches does. Check the indicator's unit against `unit` in the rig file."
    else:
        hint = (
            f"Check the teeth and the module, the scale of {C}, that the stylus is square to the flank, "
            "and hold mode."
        )
    return SafetyStop(
        f"The reading changed by {abs(seen):.4f} mm while {C} moved the flank about {due:.4f} mm. {hint}"
    )
