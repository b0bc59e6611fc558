"""How each flank of a simulated gear differs from a flawless one."""

import math
import random

from leadzero.simulators.setup import Setup

_EDGE_OF_FLAW = 0.1


class Flanks:
    """Distances are along the reference circle, and positive for more metal.

    The two sides of a tooth have the same form, but only the `loaded` one is worn.
    """

    def __init__(self, setup: Setup, rng: random.Random) -> None:
        self._setup = setup
        self._low, self._high = setup.face_z
        self._waves = rng.uniform(2, 5)
        self._wave_phases = [rng.uniform(0, math.tau) for _ in range(setup.teeth)]
        self._pitch_errors = [rng.gauss(0, setup.pitch_error) for _ in range(setup.teeth)]
        slopes = [rng.gauss(0, setup.tooth_slope_error) for _ in range(setup.teeth)]
        # Drawn here, so that a seed gives the same gear and mounting in every release.
        self.mounting_phases = rng.uniform(0, 360), rng.uniform(0, math.tau)
        mean_slope, oval_phase = sum(slopes) / setup.teeth, rng.uniform(0, math.tau)
        self._slope_errors = [
            own - mean_slope + setup.twice_a_turn * math.sin(2 * math.tau * tooth / setup.teeth + oval_phase)
            for tooth, own in enumerate(slopes)
        ]
        self._hob_phases = [rng.random() for _ in range(setup.teeth)]
        self._pits = [
            [
                (rng.uniform(self._low, self._high), rng.uniform(0.25, 1.0), rng.uniform(0.005, 0.05))
                for _ in range(setup.pits)
            ]
            for _ in range(setup.teeth)
        ]
        self._thickness_errors = [rng.gauss(0, setup.thickness_error) for _ in range(setup.teeth)]

    def place(self, space: int, z: float, *, loaded: bool) -> float:
        """How far a flank of this space reaches into it, by pitch error, thickness error and taper."""
        taper = self._setup.taper * ((z - self._low) / (self._high - self._low) - 0.5) / 2
        if loaded:
            return taper + self._pitch_errors[space]
        return taper - self._pitch_errors[space] + self._thickness_errors[space]

    def form(self, tooth: int, z: float, *, loaded: bool = True, height: float = 0.0) -> float:
        """`height` is the distance from the reference circle, in modules."""
        setup = self._setup
        along = (z - self._low) / (self._high - self._low)
        metal = setup.waviness * math.sin(math.tau * self._waves * along + self._wave_phases[tooth])
        metal += self._slope_errors[tooth] * (along - 0.5) - setup.crowning * (2 * along - 1) ** 2
        for flaw in setup.flaws:
            if flaw.tooth is None or flaw.tooth % setup.teeth == tooth:
                inside = (0.5 - abs(along - flaw.centre) / flaw.width) / _EDGE_OF_FLAW
                metal += flaw.height * min(1.0, max(0.0, inside + 0.5))
        if loaded and (wear := setup.wear):
            inside = min(1.0, max(0.0, min(z - wear.z_from, wear.z_to - z) / wear.edge + 0.5))
            along = min(1.0, max(0.0, (z - wear.z_from) / (wear.z_to - wear.z_from)))
            # The teeth slide most on each other away from the pitch line.
            metal -= inside * (wear.depth_from + along * (wear.depth_to - wear.depth_from)) * (1 + height**2)
        if setup.hob_marks:
            across = (z / setup.hob_feed + self._hob_phases[tooth]) % 1
            metal -= setup.hob_marks * 4 * across * (1 - across)
        for centre, half_width, depth in self._pits[tooth]:
            if abs(z - centre) < half_width:
                metal -= depth * (1 - ((z - centre) / half_width) ** 2)
        return metal
