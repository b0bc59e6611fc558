"""What stands on a simulated bench. The defaults are the standard bench."""

import math
from dataclasses import dataclass, fields
from typing import Literal

Surface = Literal["flank", "journal", "side"]
"""What the stylus rests on: a tooth, an arbor where the teeth would be touched, or that arbor's side."""


class Unstated(float):
    """A default that gives way to what the gear allows. Programs still read it as the number that it was."""


@dataclass(frozen=True)
class Flaw:
    """A burr (`height` above zero) or a worn patch (below zero), in mm.

    `centre` and `width` are fractions of the face, from its low end. `tooth` counts from the one that the
    stylus starts on; None puts the flaw on every tooth.
    """

    height: float
    centre: float
    width: float
    tooth: int | None = 0


@dataclass(frozen=True)
class Wear:
    """The band where the mate ran, the same on every tooth. Its depth changes evenly from end to end.

    Each edge of the band is `edge` wide. A band that reaches an end of the face leaves only one land.
    """

    z_from: float
    z_to: float
    depth_from: float
    depth_to: float
    edge: float = 0.8


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A gear, its mounting, a machine and an indicator. Lengths in mm, angles in degrees, times in seconds."""

    seed: int = 0

    teeth: int = 65
    module: float = 5.0
    helix_angle: float = 13.0
    hand: Literal["left", "right"] = "left"
    face_z: tuple[float, float] = (240.0, 320.0)
    shoulder: Literal["none", "low", "high", "both"] = "none"
    crowning: float = 0.004
    waviness: float = 0.0005
    pitch_error: float = 0.004
    tooth_slope_error: float = 0.0
    """σ of each tooth's own slope, in mm over the face. `helix_angle` stays the mean of all the teeth."""
    twice_a_turn: float = 0.0
    """The amplitude of a slope that goes round twice a turn, as hardening leaves it, in mm over the face."""
    flaws: tuple[Flaw, ...] = ()
    wear: Wear | None = None
    hob_marks: float = 0.0
    """Their depth."""
    hob_feed: float = 2.5
    """From one hob mark to the next."""
    pits: int = 0
    """On each tooth, 0.005 to 0.05 deep and 0.5 to 2 wide."""
    chamfers: tuple[float, float] = (0.0, 0.0)
    """Their length along Z, at the low and the high end."""
    chamfer_angle: float = 45.0
    broken_teeth: tuple[int, ...] = ()
    """Counted as for a Flaw."""
    pressure_angle: float = 20.0
    thickness_error: float = 0.0
    """σ of each tooth space's width."""
    tooth_runout: float = 0.0
    """How far the teeth are off centre on the gear's own bore. It turns with the gear."""
    taper: float = 0.0
    """How much thicker the teeth are at the high end of the face than at the low end."""

    eccentricity: float = 0.005
    wobble_rad: float = 50e-6
    misalignment_rad: float = 0.0
    """Z out of line with the C axis, sideways."""
    tilt_rad: float = 0.0
    """The same away from the C axis."""
    surface: Surface = "flank"
    arbor_taper: float = 0.0
    """How much the arbor's diameter grows for each mm of Z."""

    start_c: float = 357.329
    start_z: float = 312.825
    z_limits: tuple[float, float] = (225.0, 335.0)
    z_speed: float = 20.0
    c_speed: float = 30.0
    step: float = 0.001
    backlash: float = 0.002
    c_error: tuple[tuple[int, float], ...] = ()
    """Waves by which the table is off its reading: how many a turn, and their amplitude in degrees."""
    data_sheet: tuple[float, float] | None = (6.0, 4.0)
    """The table's accuracy and its worm's, in arcseconds, as the rig file states them. None: it does not."""
    c_lag: float = 0.02
    z_lag: float = 0.012
    start_delay: float = 0.02
    """From a request to the first motion."""
    ramp: float = 0.08
    """The time to reach a move's speed, and to stop. It adds to the move's time."""
    override: float = 1.0
    """The feed override: 0.3 is 30 %."""
    publish_every: float = 0.0
    """How often the control renews the positions that it shows."""
    c_ends_at: float = 1.0
    """Below 1, C ends its part of a move at this share of the time, so that the move is not straight."""

    flank: Literal[1, -1] = 1
    """1 where rising C presses the stylus, -1 where falling C does."""
    ball_radius: float = Unstated(1.0)
    """Unless it is given, a smaller ball is taken where this one has too little play."""
    free_play: float = Unstated(0.6)
    """From leaving one flank to hitting the other. If it is given, the teeth are made as thick as leaves so much."""
    friction: float = 0.0
    """How far the flank drags the lever, with the direction of Z."""

    protocol: str = "mitutoyo"
    pressed: Literal["positive", "negative"] = "positive"
    resolution: float = 0.001
    noise: float = 0.0003
    hysteresis: float = 0.001
    gain: float = 0.94
    travel: float = 0.8
    preload: float = 0.3
    preload_error: float = 0.0
    """How much further than `preload` the operator has pressed the stylus in."""
    drift: float = 0.0
    """mm a minute."""
    latency: float = 0.05
    poll_interval: float = 0.1
    update_hz: float | None = None
    """How often the display changes, where that is less often than it is asked."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError(f"{field.name} must be a finite number.")
        (low, high), wear = self.face_z, self.wear
        checks = {
            "teeth must be 3 or more, and module above zero": self.teeth >= 3 and self.module > 0,
            "helix_angle must be from 0 to under 90; `hand` gives its sense": 0 <= self.helix_angle < 90,
            "hand must be left or right": self.hand in ("left", "right"),
            "face_z must be (low, high), with start_z on it": low < high and low <= self.start_z <= high,
            "wear needs z_from below z_to, an edge above zero, and depths of zero or more": wear is None
            or (wear.z_from < wear.z_to and wear.edge > 0 and min(wear.depth_from, wear.depth_to) >= 0),
            "override and hob_feed must be above zero": min(self.override, self.hob_feed) > 0,
            "c_ends_at must be above 0 and at most 1": 0 < self.c_ends_at <= 1,
            "start_delay and ramp must be zero or more": min(self.start_delay, self.ramp) >= 0,
            "publish_every must be 0, or 0.001 or more": self.publish_every >= 0.001
            or not self.publish_every,
            "ball_radius and free_play must be above zero": min(self.ball_radius, self.free_play) > 0,
            "pressure_angle must be from 5 to 45": 5 <= self.pressure_angle <= 45,
            "pits must be from 0 to 100": 0 <= self.pits <= 100,
            "chamfer_angle must be between 0 and 90": 0 < self.chamfer_angle < 90,
        }
        for rule, holds in checks.items():
            if not holds:
                raise ValueError(f"Simulated bench: {rule}.")
