"""The plan: where a run may go, and what it will prove first. It is checked before anything moves."""

import math
from dataclasses import dataclass, replace

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.capture.tooth_count import RUNOUT, count_limit_text
from leadzero.controller.measure.lead.job import USUAL_FLANKS, CaptureJob, End, helix_of, shoulders_of
from leadzero.controller.measure.route import Route
from leadzero.controller.measure.settings import stored_rig
from leadzero.controller.measure.stylus_rules import (
    PRELOAD_TOLERANCE,
    SHORTEST_PASS,
    SHOULDER_GAP,
    StylusRules,
    face_edge,
)
from leadzero.controller.solvers.axis_letters import Z
from leadzero.controller.solvers.lead.types import Helix
from leadzero.controller.solvers.machine.table import ARCSEC, Table
from leadzero.controller.solvers.messages import Message, joined

# How far wrong an end of the face may be typed, in mm.
FACE_MISTAKE = 8.0
# Targets are rounded to the axis's step, so they keep this far inside z_limits.
_INSIDE_LIMITS = 0.01


@dataclass(frozen=True)
class Plan:
    """`typed` holds the ends of the face, where they were given. `limits` is the furthest Z at each end."""

    typed: dict[End, float]
    limits: dict[End, float]
    shoulders: frozenset[End]
    ball_radius: float
    overrun: float
    module: float
    text: tuple[str, ...] = ()
    lever_as_on_arbor: bool = False
    """This run tells the side of the rig's last alignment."""

    @property
    def free_ends(self) -> list[End]:
        """Those at which the stylus may be able to leave the gear."""
        room = self.ball_radius + SHOULDER_GAP
        return [end for end in self.limits if not self.typed or self.room_beyond(end) >= room]

    @property
    def clearance(self) -> float:
        """Beyond an end of the face, for a chamfer and the ball."""
        return self.module + 2 * self.ball_radius + SHOULDER_GAP

    @property
    def roomy_ends(self) -> list[End]:
        """The free ends of a typed face that have that much room."""
        return [end for end in self.free_ends if self.room_beyond(end) >= self.clearance]

    @property
    def index_places(self) -> list[float]:
        """Near which Z the teeth are changed, if the face is as it was typed."""
        beyond = max(self.clearance, self.ball_radius + self.overrun)
        places = {"low": self.typed["low"] - beyond, "high": self.typed["high"] + beyond}
        roomy = [min(max(places[end], self.limits["low"]), self.limits["high"]) for end in self.roomy_ends]
        return roomy or [self.limits[end] for end in self.free_ends]

    def reach(self, end: End) -> float:
        """Where a pass ends, if the face is as it was typed."""
        edge = face_edge(self.ball_radius, self.typed["high"] - self.typed["low"])
        if end == "low":
            return max(self.typed[end] + edge, self.limits[end])
        return min(self.typed[end] - edge, self.limits[end])

    def room_beyond(self, end: End) -> float:
        """From a typed end to the limit."""
        return (self.limits[end] - self.typed[end]) * (1 if end == "high" else -1)


def other_end(end: End) -> End:
    return "high" if end == "low" else "low"


def spread_teeth(teeth: int, count: int, first: int = 0) -> tuple[int, ...]:
    """As evenly as the tooth count allows, counted from the tooth that the stylus starts on."""
    count = min(count, teeth)
    return tuple((first + round(number * teeth / count)) % teeth for number in range(count))


def make_plan(rig: Rig, job: CaptureJob) -> Plan:
    """Needs no machine, so that a wrong job or rig file is refused before connecting."""
    rules = StylusRules.of(rig)
    assert rig.machine.z_limits is not None
    ball, (z_low, z_high) = rig.stylus.ball_radius, rig.machine.z_limits
    limits: dict[End, float] = {"low": z_low + _INSIDE_LIMITS, "high": z_high - _INSIDE_LIMITS}
    shoulders = shoulders_of(job.blocked, job.face_z)
    typed: dict[End, float] = {"low": job.face_z[0], "high": job.face_z[1]} if job.face_z else {}
    if "low" in shoulders:
        limits["low"] = max(limits["low"], typed["low"] + ball + SHOULDER_GAP)
    if "high" in shoulders:
        limits["high"] = min(limits["high"], typed["high"] - ball - SHOULDER_GAP)
    helix = helix_of(job.gear)
    module = helix.module_mm * (1 + helix.size_uncertainty)
    plan = Plan(typed, limits, shoulders, ball, rig.stylus.overrun, module)
    if typed and plan.reach("high") - plan.reach("low") < SHORTEST_PASS:
        raise InputError(
            Message(
                "Too little of the face ({Z} {face}) can be measured within z_limits ({limits}): a pass needs "
                "{least:g mm}, clear of the face's ends. Check the face's ends and the rig file's z_limits.",
                face=_between(typed["low"], typed["high"]),
                limits=_between(z_low, z_high),
                least=SHORTEST_PASS,
            )
        )

    free = plan.free_ends
    face = Message(", face from {Z} {ends}", ends=_between(*job.face_z)) if job.face_z else ""
    text = [
        Message(
            "Gear: {teeth} teeth, {size}{face}.", teeth=job.gear.teeth, size=job.gear.size_text, face=face
        ),
        Message(
            "Stylus: on the flank of a whole tooth, not on a chamfer, pressed in {preload:g (mm)} ± "
            "{within:g mm}, with {play:g mm} of play behind it.",
            preload=rules.preload,
            within=PRELOAD_TOLERANCE,
            play=rig.stylus.free_play,
        ),
        *_on_ends(plan, free, rig.machine.z_limits),
    ]
    if not free:
        # Only backing off can then prove which way the stylus is pressed.
        most = 0.85 * (rules.room - rules.reserve)
        if most < rules.preload - PRELOAD_TOLERANCE:
            raise InputError(
                f"With both ends of the face blocked, the stylus must be pressed in less than {most:.2f} mm, so "
                "that backing off can prove which way it is pressed. Lower `preload` in the rig file."
            )
        if most < rules.preload + PRELOAD_TOLERANCE:
            text.append(
                Message(
                    "With no free end, press the stylus in by no more than {most:.2f mm} on the first tooth.",
                    most=most,
                )
            )
    elif rules.room - rules.reserve < rules.preload:
        text.append(
            "With this preload, backing off cannot prove which way the stylus is pressed, so the first tooth is "
            "felt in short steps, which is slow. A lighter preload is quicker."
        )
    if (errors := stored_rig(rig)).awaits_side:
        text.append(
            "The stylus must be pressed from the same side as it was on the arbor, when the alignment was measured. "
            "If you have reversed it since then, do not start: measure the alignment again, and give its side."
        )
    if free:
        text += _on_running_true(errors.table, helix)
        text.append(count_limit_text(helix, rig.stylus.free_play, rules))
    text += [
        _on_measuring(job, bool(free)),
        Message(
            "Speeds: {Z} up to {z:g mm}/s, {C} up to {c:g}°/s.",
            z=rig.machine.z_speed or 0,
            c=rig.machine.c_speed or 0,
        ),
    ]
    return replace(plan, text=tuple(text), lever_as_on_arbor=errors.awaits_side)


def route_of(rig: Rig | None, job: CaptureJob) -> Route:
    assert rig is not None
    plan = make_plan(rig, job)
    if not plan.typed:
        return Route(rig.machine.z_limits)
    return Route(
        rig.machine.z_limits,
        job.face_z,
        plan.shoulders,
        passes=(plan.reach("low"), plan.reach("high")),
        flanks=_flanks(job, bool(plan.free_ends)),
        indexes=tuple(plan.index_places),
    )


def check_start(rig: Rig, job: CaptureJob, z: float) -> None:
    for name, span in (("z_limits", rig.machine.z_limits), ("the face", job.face_z)):
        if span and not span[0] <= z <= span[1]:
            raise InputError(
                f"{Z} stands at {z:.3f} mm, outside {name} ({_between(*span)}). Nothing was moved. Rest "
                f"the stylus on a flank, and check those figures and the {Z} signal with `leadzero check`."
            )


def _between(low: float, high: float) -> Message:
    return Message("{low:g (mm)} to {high:g mm}", low=low, high=high)


def _on_running_true(table: Table, helix: Helix) -> list[str]:
    """To the stylus, the table's error moves a tooth just as runout does."""
    lines: list[str] = [
        Message(
            "The gear must run true within {most:g mm}. With more, the stylus can break on the next tooth.",
            most=RUNOUT,
        )
    ]
    arcsec = table.slow_arcsec + table.worm_arcsec + sum(wave.arcsec for wave in table.mapped)
    if (by_table := 2 * math.radians(arcsec * ARCSEC) * helix.spur_radius) > RUNOUT:
        words = (
            "This gear is large for the table. Its error, which may be ± {arcsec:.0f}″, can move a tooth by "
            "{off:.2f mm}, and that can break the stylus too. If the table is better, say so under [accuracy] in the "
            "rig file."
        )
        lines.append(Message(words, arcsec=arcsec, off=by_table))
    return lines


def _on_ends(plan: Plan, free: list[End], z_limits: tuple[float, float]) -> list[str]:
    if not plan.typed:
        return [
            Message(
                "Find both ends of the face, between {Z} {low:g (mm)} and {high:g mm}. Both ends must be "
                "free of shoulders and clamps: {C} will turn with the stylus up to {beyond:.0f mm} "
                "beyond each. Seat the stylus near the middle of the face.",
                low=z_limits[0],
                high=z_limits[1],
                beyond=plan.clearance + FACE_MISTAKE,
            )
        ]
    lines: list[str] = []
    where = joined((Message("{Z} {z:.1f mm}", z=z) for z in plan.index_places), " and ")
    if not free:
        lines.append(
            "Neither end of the face is free (a shoulder, or z_limits): "
            "you will be asked to retract the stylus and seat it on each further tooth."
        )
    elif roomy := plan.roomy_ends:
        lines.append(
            Message(
                "Feel for the end of the flank, then change tooth and park beyond it, near {where}. "
                "{C} must be free to turn there, and {further:g mm} further out if the flank ends elsewhere."
                + ("" if len(roomy) == 2 else " The other end is blocked."),
                where=where,
                further=FACE_MISTAKE,
            )
        )
    else:
        lines.append(
            Message(
                "Change tooth and park at {where}. {C} must be free to turn there. z_limits leave too little room "
                "to allow for a chamfer: make sure that the face's ends are those of the whole tooth.",
                where=where,
            )
        )
    for end in sorted(plan.shoulders, reverse=True):
        lines.append(
            Message(
                "The stylus cannot feel the shoulder at the {end} end, and goes to {Z} {z:.3f mm}. "
                "Check that figure: if it is wrong, the stylus can break.",
                end=end,
                z=plan.limits[end],
            )
        )
    return lines


def _flanks(job: CaptureJob, can_index: bool) -> int:
    return min(job.gear.teeth, job.flanks or job.usual_flanks(can_index))


def _on_measuring(job: CaptureJob, can_index: bool) -> str:
    count = _flanks(job, can_index)
    stepped = f"stopping at {job.stations_on_a_flank} stations"
    how = stepped if job.stations else f"reading on the move or else {stepped}"
    text = f"Measure {count} {'tooth' if count == 1 else 'teeth'}, {how}."
    if job.until:
        return f"{text} Go on to further teeth until the uncertainty is below {job.until:g}°."
    if job.flanks is None and count == USUAL_FLANKS:
        return f"{text} A worn gear is measured more slowly. If the teeth differ, measure three more."
    return text
