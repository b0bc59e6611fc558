"""A lever's stylus that can be broken, and what its indicator shows."""

import math
import random
from collections import deque

from leadzero.simulators.gear import MountedGear, Pose
from leadzero.simulators.setup import Setup, Surface

# Contact is checked at least this often along a move, in mm: far less than a tooth or a ball.
_CHECK_EVERY = 0.25
# A ball that comes in from outside the gear rides up an edge this high, and no higher.
_EDGE = 0.02
_SHOULDER_GAP = 0.5


class Stylus:
    """Gives way sideways only. `crash` says what broke it, and stays."""

    def __init__(self, setup: Setup, gear: MountedGear, now: float) -> None:
        self.crash: str | None = None
        self.retracted = False
        self.tooth = 0
        self.deflection = setup.preload + setup.preload_error
        self.pose = gear.seated(setup.start_c, setup.start_z)
        self._setup = setup
        self._gear = gear
        self._rng = random.Random(f"stylus {setup.seed}")
        self._began = now
        self._zero = self._spindle = self.deflection
        self._dragged = 0.0
        self._history = deque([(now, self._spindle)])
        gear.seat(self.pose, self.deflection / setup.gain)
        self.surface, self._set_at = setup.surface, self.pose
        self.in_gear = setup.surface == "flank"

    def follow(self, now: float, c_deg: float, z: float) -> None:
        """C and Z have come here in a straight line."""
        self.go(now, Pose(c_deg, z, self.pose.x, self.pose.y))

    def go(self, now: float, pose: Pose) -> None:
        """The same for all four axes."""
        before, teeth = self.pose, self._gear.teeth
        turn, lift = pose.c_deg - before.c_deg, pose.z - before.z
        low, high = self._setup.face_z
        reach = teeth.ball + _SHOULDER_GAP
        if lift:
            self._dragged = math.copysign(self._setup.friction, lift)
        if (
            not self.retracted
            and min(pose.z, before.z) < high + reach
            and max(pose.z, before.z) > low - reach
        ):
            sideways = (math.radians(turn) - teeth.twist * lift) * pose.x
            across = math.hypot(pose.x - before.x, pose.y - before.y)
            checks = math.ceil(max(abs(sideways), abs(lift), across) / _CHECK_EVERY)
            for check in range(1, checks):
                share = check / checks
                self._touch(Pose(*(at + share * (end - at) for at, end in zip(before, pose, strict=True))))
        self._touch(pose)
        self.pose = pose
        self._history.append((now, self._spindle))

    def lower(self, now: float, surface: Surface) -> None:
        """Bring a retracted stylus back in, where the table stands. On an arbor it is set to its preload."""
        self.retracted, self.in_gear, self._dragged = False, surface == "flank", 0.0
        self.surface, self._set_at = surface, self.pose
        self.go(now, self.pose)

    def shown(self, now: float) -> float:
        """The display, which the operator zeroed at the start."""
        setup, history = self._setup, self._history
        seen = now - setup.latency
        while len(history) > 1 and history[1][0] <= seen:
            history.popleft()
        then, spindle = history[0]
        if len(history) > 1 and seen > then:
            spindle += (history[1][1] - spindle) * (seen - then) / (history[1][0] - then)
        value = (
            spindle - self._zero + setup.drift * (now - self._began) / 60 + self._rng.gauss(0, setup.noise)
        )
        return value if setup.pressed == "positive" else -value

    def _touch(self, pose: Pose) -> None:
        setup = self._setup
        if self.retracted:
            self.in_gear, pressed = False, 0.0
        elif self.surface == "flank":
            pressed = self._against_teeth(pose) * setup.gain
        else:
            pressed = self._zero + self._against_arbor(pose) - self._against_arbor(self._set_at)
        if pressed > setup.travel:
            self._break("pressed beyond its travel", pose)
        self.deflection = min(setup.travel, max(0.0, pressed + self._dragged)) if pressed > 0 else 0.0
        slack = setup.hysteresis / 2
        self._spindle = min(self.deflection + slack, max(self.deflection - slack, self._spindle))

    def _against_arbor(self, pose: Pose) -> float:
        x, y, z = self._gear.on_arbor(pose)
        thicker = self._setup.arbor_taper * z / 2
        if self.surface == "journal":
            return thicker - x
        return (thicker + self._gear.side * y) * self._setup.gain

    def _against_teeth(self, pose: Pose) -> float:
        gear, teeth, (low, high) = self._gear, self._gear.teeth, self._setup.face_z
        end = "low" if pose.z < (low + high) / 2 else "high"
        if (
            self._setup.shoulder in (end, "both")
            and min(pose.z - low, high - pose.z) < teeth.ball - _SHOULDER_GAP
        ):
            self._break("run into the shoulder", pose)
        place = gear.place(pose)
        was_in, self.in_gear = self.in_gear, teeth.in_reach(place)
        if not self.in_gear:
            return 0.0
        self.tooth, front, behind = gear.contact(pose)
        if not was_in:
            _, front_on, behind_on = gear.head_on(pose)
            if front_on > _EDGE or behind_on > 0:
                self._break(
                    "hit by the end face" if self.pose.x < teeth.tip else "hit by a tooth's tip", pose
                )
        if behind > 0:
            self._break("hit from behind by the other flank", pose)
        if teeth.on_root(place):
            self._break("run into the root", pose)
        return front

    def _break(self, how: str, pose: Pose) -> None:
        self.crash = self.crash or f"The stylus was {how} at C {pose.c_deg % 360:.3f}°, Z {pose.z:.3f}."
