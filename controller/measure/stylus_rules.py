"""What a stylus may meet, and how its small travel is shared out. Automatic and guided capture both use these."""

import math
from dataclasses import dataclass
from typing import Self

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.solvers.lead.fit import Helix

STEEPEST_DEG = 45.0
# A helix that is a little steeper than that is still followed.
TOO_STEEP_DEG = 50.0
PRELOAD_TOLERANCE = 0.1
# How far a flank may lie off its helix, in mm: by a burr, crowning and hob marks, and by wear.
FORM = 0.03
WEAR = 0.15
# The steepest that the edge of a worn band or of a pit falls, and the steepest chamfer.
EDGE_SLOPE = 0.3
CHAMFER_SLOPE = 1.0
# The reading for each mm that the reference circle turns. A lever that is not square to the flank gives less.
LEAST_GAIN, MOST_GAIN = 0.45, 1.25
# Towards a flank, in mm/s: a lever indicator is not made for a blow.
TOUCH_SPEED = 10.0
# Between the ball and a shoulder.
SHOULDER_GAP = 0.5
SHORTEST_PASS = 3.0
_COARSEST_MM = 0.0101


def form_within(distance: float) -> float:
    """The most by which two points of a used flank, this far apart in Z, may lie off one helix."""
    return min(FORM + WEAR, FORM + EDGE_SLOPE * distance)


def face_edge(ball_radius: float, width: float) -> float:
    """How near the ball's centre goes to a free end of the face. A narrow face has narrow lands."""
    return min(ball_radius + SHOULDER_GAP, max(ball_radius / 2, 0.04 * width))


def face_inset(ball_radius: float, width: float, module: float) -> float:
    """Where the first and last stations are: ISO 1328-1 leaves out 5 % of the face, or one module."""
    return max(face_edge(ball_radius, width), min(0.05 * width, module))


def most_mm_per_deg(helix: Helix) -> float:
    """How far one degree of C may move a flank, before the helix is known: at the tip of the steepest."""
    radius = helix.radius(helix.slope(STEEPEST_DEG)) * (1 + helix.size_uncertainty)
    return math.radians(radius) * (1 + 2 / helix.teeth)


def least_gain(helix: Helix) -> float:
    """In mm of reading for each degree of C."""
    return LEAST_GAIN * math.radians(helix.spur_radius)


def agreement(resolution: float) -> float:
    """Two readings this close agree."""
    return max(0.0025, 1.5 * resolution)


def check_resolution(resolution: float) -> None:
    if resolution > _COARSEST_MM:
        raise SafetyStop(
            f"The indicator reads in steps of {resolution:g} mm, which is too coarse to follow a flank. "
            "Set it to 0.01 mm or finer, and check `unit` in the rig file."
        )


@dataclass(frozen=True)
class StylusRules:
    """The stylus's travel, in mm of reading."""

    travel: float
    preload: float
    polarity: int
    """1 where the reading rises as the stylus is pressed, as the rig file claims."""
    room: float
    """How far the reading may go either way from the operator's preload, even if `pressed` is wrong."""
    slack: float
    """How far it may go either way without losing touch."""
    reserve: float
    """The end of the travel, which no plan uses."""
    off_line: float
    """How far unequal servo lag may pull a move off its line."""

    @property
    def working_preload(self) -> float:
        """Deep enough to stay in touch across a worn band, with more room than that above it."""
        return min(max(self.preload, 2 * WEAR), 0.4 * self.travel)

    @classmethod
    def of(cls, rig: Rig) -> Self:
        indicator = rig.indicator
        if indicator is None or indicator.mechanical:
            raise InputError(
                f"{rig.source}: this needs a digital [indicator]. "
                "With a mechanical dial, use `leadzero capture --dial`."
            )
        travel, preload = indicator.travel, indicator.preload
        if travel is None or preload is None or indicator.pressed is None:
            missing = [key for key in ("travel", "preload", "pressed") if getattr(indicator, key) is None]
            raise InputError(
                f"{rig.source}: [indicator] lacks {' and '.join(missing)}. No move is safe without travel, "
                'preload and pressed. For example: travel = 0.8, preload = 0.3, pressed = "positive".'
            )
        play = rig.stylus.free_play
        slack, room = preload - PRELOAD_TOLERANCE, travel - preload - PRELOAD_TOLERANCE
        if slack < 0.079 or room < 0.149:
            raise InputError(
                f"{rig.source}: [indicator] travel {travel:g} and preload {preload:g} leave too little room "
                "to move in. Set preload to 0.18 mm or more, and 0.25 mm or more below travel."
            )
        room = min(room, slack + 0.6 * play)
        return cls(
            travel=travel,
            preload=preload,
            polarity=1 if indicator.pressed == "positive" else -1,
            room=room,
            slack=min(slack, room),
            reserve=min(0.06 * travel, 0.1),
            off_line=min(0.25 * room, 0.17 * play, 0.2),
        )
