"""A gear on a machine's table: from what the axes show to where the ball really is on the gear."""

import math
import random
from typing import NamedTuple

from leadzero.simulators.flanks import Flanks
from leadzero.simulators.setup import Setup
from leadzero.simulators.teeth import Contact, Place, Teeth


class Pose(NamedTuple):
    """The ball's centre by the machine's axes. C is counted on through its wrap.

    `x` is the distance from the C axis. `y` is sideways, the way that rising C takes the ball round the gear.
    """

    c_deg: float
    z: float
    x: float
    y: float = 0.0


class MountedGear:
    """`side` is the side of the teeth that the stylus faces, as `Setup.flank`."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        rng = random.Random(f"gear {setup.seed}")
        self.flanks = Flanks(setup, rng)
        self.teeth = Teeth(setup, self.flanks)
        self.radius = self.teeth.radius
        self.high_spot_deg, self._wobble_phase = self.flanks.mounting_phases
        self._runout_phase = rng.uniform(0, math.tau)
        # The table is the same for every gear of one seed.
        rng = random.Random(f"table {setup.seed}")
        self._table_waves = [
            (order, math.radians(amplitude), rng.uniform(0, math.tau)) for order, amplitude in setup.c_error
        ]
        self._middle = sum(setup.face_z) / 2
        self._on_arbor = 0.0
        self.side: int = setup.flank

    def seated(self, c_deg: float, z: float) -> Pose:
        """With the ball at half the teeth's depth, where an operator sets it."""
        return Pose(c_deg, z, self.teeth.seat)

    def seat(self, pose: Pose, pressed_by: float) -> None:
        """Turn the gear on its arbor until tooth 0 overlaps the ball by this much."""
        place = self.place(pose)
        self._on_arbor += place.angle - self.teeth.twist * place.z
        for _ in range(5):
            tooth, front, _ = self.contact(pose)
            if tooth not in self._setup.broken_teeth:
                self._on_arbor += self.side * (front - pressed_by) / place.radius

    def turn_on_arbor(self, turn_deg: float) -> None:
        """Each tooth then comes to the stylus at a C that is so much higher."""
        self._on_arbor += math.radians(turn_deg)

    def contact(self, pose: Pose) -> Contact:
        return self.teeth.contact(self.place(pose), self.side)

    def head_on(self, pose: Pose) -> Contact:
        """The same once the ball has gone on, from outside the gear, until it is level with the nearest metal."""
        return self.teeth.contact(self.teeth.abreast(self.place(pose)), self.side)

    def c_pressing(self, near: Pose, pressed_by: float) -> float:
        """The C at which the flank of this space overlaps the ball by this much."""
        for _ in range(4):
            short = pressed_by - self.contact(near).front
            near = near._replace(c_deg=near.c_deg + self.side * math.degrees(short / near.x))
        return near.c_deg

    def place(self, pose: Pose) -> Place:
        turn = math.radians(pose.c_deg) + self.table_error(pose.c_deg)
        x, y, z = self.on_arbor(pose)
        if runout := self._setup.tooth_runout:
            own = turn - self._on_arbor + self._runout_phase
            x, y = x - runout * math.cos(own), y + runout * math.sin(own)
        return Place(math.hypot(x, y), turn + math.atan2(y, x) - self._on_arbor, z)

    def table_error(self, c_deg: float) -> float:
        """How much further the table has turned than C shows, in radians."""
        turn = math.radians(c_deg)
        return sum(size * math.sin(order * turn + phase) for order, size, phase in self._table_waves)

    def on_arbor(self, pose: Pose) -> tuple[float, float, float]:
        """The ball's x, y and z from the arbor's own axis, which the mounting moves as C turns."""
        setup, height = self._setup, pose.z - self._middle
        off = math.radians(pose.c_deg - self.high_spot_deg)
        lean = math.radians(pose.c_deg) + self._wobble_phase
        nearer = setup.eccentricity * math.cos(off) + setup.wobble_rad * height * math.cos(lean)
        aside = setup.eccentricity * math.sin(off) + setup.wobble_rad * height * math.sin(lean)
        return (
            pose.x + setup.tilt_rad * height - nearer,
            pose.y + setup.misalignment_rad * height + aside,
            pose.z + setup.wobble_rad * pose.x * math.cos(lean),
        )
