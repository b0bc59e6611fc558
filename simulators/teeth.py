"""A gear as a solid: involute helicoids with tips, roots, end faces and chamfers, and where a ball meets them."""

import math
from typing import NamedTuple

from leadzero.simulators.flanks import Flanks
from leadzero.simulators.setup import Setup, Unstated

# Far more than a stylus can reach.
FAR = 100.0
_ADDENDUM, _DEDENDUM = 1.0, 1.25
_SHOP_BALLS = (1.0, 0.75, 0.5, 0.4, 0.25, 0.15)
# A flank that is further behind the ball than this cannot reach it by its form.
_NEAR = 0.5


class Place(NamedTuple):
    """A ball's centre on the gear. `angle` is in radians, and rises as C does."""

    radius: float
    angle: float
    z: float


class Contact(NamedTuple):
    """How far each flank of a space overlaps the ball, in mm sideways. Below zero, that is a gap.

    `tooth` and `front` are of the flank that the stylus faces.
    """

    tooth: int
    front: float
    behind: float


class Teeth:
    """An external gear. Its root is a plain cylinder, without fillets.

    Spaces and teeth are counted the way that presses the loaded flanks against the stylus. Space n lies between
    the loaded flank of tooth n and the back of the tooth before.
    """

    def __init__(self, setup: Setup, flanks: Flanks) -> None:
        helix, teeth = math.radians(setup.helix_angle), setup.teeth
        self._setup, self._flanks = setup, flanks
        self.radius = teeth * setup.module / math.cos(helix) / 2
        self.tip = self.radius + _ADDENDUM * setup.module
        self.root = self.radius - _DEDENDUM * setup.module
        self.twist = math.tan(helix) / self.radius * (1 if setup.hand == "right" else -1)
        """Radians for each mm of Z."""
        pressure = math.atan(math.tan(math.radians(setup.pressure_angle)) / math.cos(helix))
        self._base = self.radius * math.cos(pressure)
        self._cos_base_helix = 1 / math.hypot(1, self.twist * self._base)
        self._pitch = math.tau / teeth
        self._space_at_base = self._pitch / 4 - (math.tan(pressure) - pressure)
        self._broken = {tooth % teeth for tooth in setup.broken_teeth}
        self._stretches = _stretches(setup)

        self.ball = float(setup.ball_radius)
        if isinstance(setup.ball_radius, Unstated):
            fitting = (ball for ball in _SHOP_BALLS if self._play(ball) >= setup.free_play)
            self.ball = next(fitting, _SHOP_BALLS[-1]) if isinstance(setup.free_play, Unstated) else self.ball
        self.seat = self._seat(self.ball)
        """The radius of the ball's centre when it touches a flank at the reference circle."""
        if not isinstance(setup.free_play, Unstated):
            self._space_at_base += (setup.free_play - self._play(self.ball)) / self.seat / 2
        self.play = self._play(self.ball)
        if self.play <= 0:
            raise ValueError(
                f"Simulated bench: a ball of radius {self.ball:g} does not fit between these teeth. "
                "Give a smaller ball_radius."
            )

    def in_reach(self, place: Place) -> bool:
        """Whether any part of the ball is between the end faces and below the tips."""
        low, high = self._setup.face_z
        return math.hypot(max(low - place.z, place.z - high, 0), max(place.radius - self.tip, 0)) < self.ball

    def on_root(self, place: Place) -> bool:
        low, high = self._setup.face_z
        return math.hypot(max(low - place.z, place.z - high, 0), max(place.radius - self.root, 0)) < self.ball

    def contact(self, place: Place, side: int) -> Contact:
        """`side` is 1 where the stylus faces the flanks that rising C presses against it, and else -1."""
        loaded = self._setup.flank
        turned = loaded * (place.angle - self.twist * place.z)
        pitches = round(turned / self._pitch)
        space, off_centre = pitches % self._setup.teeth, loaded * (turned - pitches * self._pitch)
        tooth = (space - (side != loaded)) % self._setup.teeth
        if not self.in_reach(place):
            return Contact(tooth, -FAR, -FAR)
        half_space = self._half_space(place.radius)
        behind = (
            self.ball / self._cos_base_helix / self._base - side * off_centre - half_space
        ) * place.radius
        if behind > -_NEAR:
            behind = self._overlap(place, space, -side, -side * off_centre - half_space)
        return Contact(tooth, self._overlap(place, space, side, side * off_centre - half_space), behind)

    def abreast(self, place: Place) -> Place:
        """Where the ball would be, had it gone on along the helix until it was level with the nearest metal."""
        low, high = self._setup.face_z
        z = min(high, max(low, place.z))
        return Place(min(place.radius, self.tip), place.angle + self.twist * (z - place.z), z)

    def _overlap(self, place: Place, space: int, side: int, towards: float) -> float:
        """`towards` is the angle from the flawless flank to the ball's centre.

        Each transverse section of the ball is a circle beside an involute. The one that reaches furthest counts.
        """
        loaded, ball, base = side == self._setup.flank, self.ball, self._base
        tooth = (space - (not loaded)) % self._setup.teeth
        if tooth in self._broken:
            return -FAR
        roll = self._roll(place.radius)
        touched = math.hypot(base, max(0.0, roll - ball * self._cos_base_helix))
        # On the edge of the tips, only what the ball has below them can touch.
        on_tip = touched > self.tip
        size = math.sqrt(ball**2 - (place.radius - self.tip) ** 2) if on_tip else ball
        most, at = -math.inf, place.z
        for first, last, chamfer, begins in self._stretches:
            rise = -side * self.twist + chamfer / self.radius
            lean = rise * (self.tip if on_tip else base)
            along = min(last - place.z, max(first - place.z, size * lean / math.hypot(1, lean)))
            if abs(along) < size:
                section = math.sqrt(size**2 - along**2)
                reach = section / (math.sqrt(self.tip * place.radius) if on_tip else base)
                reach += -side * self.twist * along + chamfer * (place.z + along - begins) / self.radius
                if reach > most:
                    most, at = reach, place.z + along
        height = (min(touched, self.tip) - self.radius) / self._setup.module
        metal = self._flanks.place(space, at, loaded=loaded)
        metal += self._flanks.form(tooth, at, loaded=loaded, height=height)
        if on_tip:
            towards += self._half_space(place.radius) - self._half_space(self.tip)
        overlap = max(-FAR, (towards + most + metal / self.radius) * place.radius)
        # A ball that gives way in a straight line also rises a little, to where the space is wider.
        return overlap - roll / base * min(max(overlap, 0.0), ball) ** 2 / (2 * place.radius)

    def _roll(self, radius: float) -> float:
        return math.sqrt(max(0.0, radius**2 - self._base**2))

    def _half_space(self, radius: float) -> float:
        """In radians. Below the base circle, the flanks are radial."""
        roll = self._roll(radius) / self._base
        return self._space_at_base + roll - math.atan(roll)

    def _seat(self, ball: float) -> float:
        return math.hypot(self._base, self._roll(self.radius) + ball * self._cos_base_helix)

    def _play(self, ball: float) -> float:
        seat = self._seat(ball)
        return 2 * seat * (self._half_space(seat) - ball / self._cos_base_helix / self._base)


def _stretches(setup: Setup) -> list[tuple[float, float, float, float]]:
    """The flank and its chamfers: first and last Z, the metal gained for each mm of Z, and where that is none."""
    (low, high), slope = setup.face_z, math.tan(math.radians(setup.chamfer_angle))
    first, last = low + setup.chamfers[0], high - setup.chamfers[1]
    stretches = [(first, last, 0.0, first), (low, first, slope, first), (last, high, -slope, last)]
    return [stretch for stretch in stretches if stretch[0] < stretch[1]]
