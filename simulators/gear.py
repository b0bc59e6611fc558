"""A physical gear on the table: where each of its flanks really is."""

import math
import random

from leadzero.simulators.setup import Setup

_EDGE_OF_FLAW = 0.1
# Far more than a stylus can reach, so a broken tooth is never touched.
_BROKEN_OFF = 100.0


class MountedGear:
    """Distances are along the pitch circle, and positive towards the stylus."""

    def __init__(self, setup: Setup) -> None:
        rng = random.Random(f"gear {setup.seed}")
        self._setup = setup
        helix = math.radians(setup.helix_angle)
        self.radius = setup.teeth * setup.module / math.cos(helix) / 2
        self.pitch = math.tau * self.radius / setup.teeth
        self._twist = math.tan(helix) * (1 if setup.hand == "right" else -1)
        self._low, self._high = setup.face_z
        self._waves = rng.uniform(2, 5)
        self._wave_phases = [rng.uniform(0, math.tau) for _ in range(setup.teeth)]
        self._pitch_errors = [rng.gauss(0, setup.pitch_error) for _ in range(setup.teeth)]
        self._slope_errors = [rng.gauss(0, setup.tooth_slope_error) for _ in range(setup.teeth)]
        self.high_spot_deg = rng.uniform(0, 360)
        self._wobble_phase = rng.uniform(0, math.tau)
        self._origin = 0.0
        mean_slope = sum(self._slope_errors) / setup.teeth
        oval_phase = rng.uniform(0, math.tau)
        self._slope_errors = [
            own - mean_slope + setup.twice_a_turn * math.sin(2 * math.tau * tooth / setup.teeth + oval_phase)
            for tooth, own in enumerate(self._slope_errors)
        ]
        self._hob_phases = [rng.random() for _ in range(setup.teeth)]
        self._pits = [
            [
                (rng.uniform(self._low, self._high), rng.uniform(0.25, 1.0), rng.uniform(0.005, 0.05))
                for _ in range(setup.pits)
            ]
            for _ in range(setup.teeth)
        ]
        self._broken = {tooth % setup.teeth for tooth in setup.broken_teeth}
        self._chamfer_slope = math.tan(math.radians(setup.chamfer_angle))

    def seat(self, c_deg: float, z: float, pressed_by: float) -> None:
        """Turn the gear on its arbor until tooth 0 presses the stylus by this much."""
        self._origin += self.arc(c_deg, z) + self._error(0, c_deg, z) + self.form(0, z) - pressed_by

    def arc(self, c_deg: float, z: float) -> float:
        """How far the table has carried tooth 0's flawless helix past the stylus."""
        return self._setup.flank * (math.radians(c_deg) * self.radius - self._twist * z) - self._origin

    def nearest_flank(self, c_deg: float, z: float) -> tuple[int, float]:
        """The tooth nearest the stylus, and how far its flawless flank has passed first touch."""
        arc = self.arc(c_deg, z)
        pitches = round(arc / self.pitch)
        tooth = pitches % self._setup.teeth
        return tooth, arc - pitches * self.pitch + self._error(tooth, c_deg, z)

    def form(self, tooth: int, z: float) -> float:
        """Metal that stands proud of a flawless helix."""
        setup = self._setup
        if tooth in self._broken:
            return -_BROKEN_OFF
        along = min(1.0, max(0.0, (z - self._low) / (self._high - self._low)))
        metal = setup.waviness * math.sin(math.tau * self._waves * along + self._wave_phases[tooth])
        metal += self._slope_errors[tooth] * (along - 0.5) - setup.crowning * (2 * along - 1) ** 2
        for flaw in setup.flaws:
            if flaw.tooth is None or flaw.tooth % setup.teeth == tooth:
                inside = (0.5 - abs(along - flaw.centre) / flaw.width) / _EDGE_OF_FLAW
                metal += flaw.height * min(1.0, max(0.0, inside + 0.5))
        return metal - self._removed(tooth, min(self._high, max(self._low, z)))

    def _removed(self, tooth: int, z: float) -> float:
        """What wear, the hob, pits and chamfers have taken away."""
        setup, removed = self._setup, 0.0
        if wear := setup.wear:
            inside = min(1.0, max(0.0, min(z - wear.z_from, wear.z_to - z) / wear.edge + 0.5))
            along = min(1.0, max(0.0, (z - wear.z_from) / (wear.z_to - wear.z_from)))
            removed += inside * (wear.depth_from + along * (wear.depth_to - wear.depth_from))
        if setup.hob_marks:
            across = (z / setup.hob_feed + self._hob_phases[tooth]) % 1
            removed += setup.hob_marks * 4 * across * (1 - across)
        for centre, half_width, depth in self._pits[tooth]:
            if abs(z - centre) < half_width:
                removed += depth * (1 - ((z - centre) / half_width) ** 2)
        on_chamfer = max(self._low + setup.chamfers[0] - z, z - self._high + setup.chamfers[1], 0.0)
        return removed + on_chamfer * self._chamfer_slope

    def runout(self, c_deg: float) -> float:
        """How far a journal stands out towards the stylus."""
        return self._setup.eccentricity * math.cos(math.radians(c_deg - self.high_spot_deg))

    def _error(self, tooth: int, c_deg: float, z: float) -> float:
        setup = self._setup
        height = z - (self._low + self._high) / 2
        mounting = (
            setup.eccentricity * math.sin(math.radians(c_deg - self.high_spot_deg))
            + setup.wobble_rad * height * math.sin(math.radians(c_deg) + self._wobble_phase)
            + setup.misalignment_rad * height
        )
        return setup.flank * mounting + self._pitch_errors[tooth]
