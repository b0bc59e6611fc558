"""An external or internal gear for the simulated bench, with true involutes and a rigid mounting.

The simulator's own gear is external, and its mounting is a small shift whose signs come from reasoning. Here they
follow from the coordinates of points, so this gear can show a wrong sign in the simulator or in the controller.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from leadzero.simulators.gear import MountedGear, Pose
from leadzero.simulators.setup import Setup
from leadzero.simulators.teeth import Contact


class InvoluteGear(MountedGear):
    """Angles are radians about the gear's own axis, the way that rising C takes the stylus.

    `side` 1 is the flank that rising C meets. Tooth 0 is the one that the stylus starts on, and the teeth are
    thickened by the ball, so that the stylus is a point.
    """

    def __init__(self, setup: Setup, *, internal: bool, c_reversed: bool = False) -> None:
        super().__init__(setup)
        rng = np.random.default_rng(setup.seed)
        self.internal, self._sense = internal, -1 if c_reversed else 1
        self.errors_mm = {side: rng.normal(0, setup.pitch_error, setup.teeth) for side in (1, -1)}
        self._middle, self._width = sum(setup.face_z) / 2, setup.face_z[1] - setup.face_z[0]
        self._pressure = math.atan(
            math.tan(math.radians(setup.pressure_angle)) / math.cos(math.radians(setup.helix_angle))
        )
        self._centre = np.array([0.6 * setup.eccentricity, -0.8 * setup.eccentricity, self._middle])
        self._tilt = Rotation.from_rotvec(setup.wobble_rad * np.array([0.28, 0.96, 0])).as_matrix()
        self._first, self.pitch = 0.0, math.tau * self.radius / setup.teeth
        self._twist = self.teeth.twist * self.radius

    def flank(self, tooth: int, side: int, radius: float, height: float = 0.0) -> float:
        setup, base = self._setup, self.radius * math.cos(self._pressure)
        # An internal gear's spaces have the shape of an external gear's teeth.
        narrowing = _involute(math.acos(base / radius)) - _involute(self._pressure)
        thickness = self.pitch - setup.free_play + setup.taper * height / self._width
        half = thickness / 2 / self.radius + (narrowing if self.internal else -narrowing)
        along = tooth * self.pitch + self._sense * self._twist * height
        return self._first + (along + self.errors_mm[side][tooth % setup.teeth]) / self.radius - side * half

    def pressed(self, tooth: int, side: int, c_deg: float, z: float) -> float:
        """How far this flank has passed the stylus."""
        radius, angle, height = self._stylus(c_deg, z)
        return side * math.remainder(angle - self.flank(tooth, side, radius, height), math.tau) * self.radius

    def contact(self, pose: Pose) -> Contact:
        side, (c_deg, z) = self.side, pose[:2]
        tooth = round(side * self.pressed(0, side, c_deg, z) / self.pitch)
        low, high = self._setup.face_z
        # The ball rolls off the end of the face.
        rolled = 1 - math.sqrt(max(0.0, 1 - max(low - z, z - high, 0.0) ** 2))
        behind = self.pressed(tooth - side, -side, c_deg, z)
        return Contact(tooth % self._setup.teeth, self.pressed(tooth, side, c_deg, z) - rolled, behind)

    def head_on(self, pose: Pose) -> Contact:
        tooth, _, behind = self.contact(pose)
        return Contact(tooth, self.pressed(tooth, self.side, pose.c_deg, pose.z), behind)

    def seat(self, pose: Pose, pressed_by: float) -> None:
        self._first += self.side * (self.pressed(0, self.side, pose.c_deg, pose.z) - pressed_by) / self.radius

    def on_arbor(self, pose: Pose) -> tuple[float, float, float]:
        return self._stylus(pose.c_deg, pose.z)[0], 0.0, pose.z

    def name_of(self, side: int) -> str:
        """Seen from high Z, with the tooth's tip upwards."""
        own, other = (np.exp(1j * self._sense * self.flank(0, each, self.radius)) for each in (side, -side))
        up = -(own + other) if self.internal else own + other
        return "left" if ((own - other) / up).imag > 0 else "right"

    def ball_heights_um(self) -> np.ndarray:
        """How far towards the tips a ball stands, in the space after each tooth."""

        def play(radius: float, tooth: int) -> float:
            return self.flank(tooth + 1, 1, radius) - self.flank(tooth, -1, radius)

        def wider_than_usual(radius: float, tooth: int) -> float:
            return play(radius, tooth) - self._setup.free_play / self.radius

        radii = np.array(
            [
                brentq(wider_than_usual, self.radius - 0.5, self.radius + 0.5, (tooth,))
                for tooth in range(self._setup.teeth)
            ]
        )
        return 1000 * (self.radius - radii if self.internal else radii - self.radius)

    def _stylus(self, c_deg: float, z: float) -> tuple[float, float, float]:
        """Its radius, angle and height on the gear. By ISO 841, rising C takes it anticlockwise round +Z."""
        turn = self._sense * math.radians(c_deg)
        on_table = np.array([self.radius * math.cos(turn), self.radius * math.sin(turn), z])
        x, y, height = ((on_table - self._centre) @ self._tilt).tolist()
        return math.hypot(x, y), self._sense * math.atan2(y, x), height


def _involute(angle: float) -> float:
    return math.tan(angle) - angle
