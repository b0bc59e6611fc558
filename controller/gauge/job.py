"""A station and the part that it gauges, checked against each other."""

import json
from functools import cached_property
from pathlib import Path

from leadzero.controller.config.part import Part, load_part
from leadzero.controller.config.station import StationFile, load_station
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.detector import Settling
from leadzero.controller.gauge.turning_points import RockedMaster
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import m_over_balls, thickness_from_m
from leadzero.controller.solvers.messages import Message


def exact(mm: float) -> float:
    """Rounds away float noise, which could make a part that is exactly on a limit fail."""
    return round(mm, 9) + 0.0


class GaugeJob:
    def __init__(self, file: StationFile, part: Part, source: str = "The part file") -> None:
        gauge, limits = part.gauge, part.m_limits()
        if gauge is None or gauge.master is None:
            raise InputError(
                f"{source} names no master. Add ball and master (its certified M) under [gauge]."
            )
        if limits is None:
            raise InputError(f"{source} has no limits. Add limits or thickness_limits under [gauge].")
        self.part, self.part_name = part, part.name
        self.station, self.name = file.station, file.station.name
        self.simulated, self.broker, self.trigger = file.simulated, file.broker, file.trigger
        self.polled = self.trigger in ("auto", "key")
        self.indicator = None if self.trigger == "typed" else file.indicator
        self.master_mm, self.second_master_mm = gauge.master, gauge.master2
        self.low_mm, self.high_mm = map(exact, limits)
        self.marginal_mm = gauge.marginal
        self.expansion_per_k = gauge.expansion * 1e-6
        own = gauge.master_expansion
        self.master_expansion_per_k = self.expansion_per_k if own is None else own * 1e-6
        self._gear, self._gauge = part.gear.gear(), gauge

        unit = file.indicator.unit if file.indicator else None
        self.typed_unit_mm = 25.4 if unit == "in" else 1.0
        given = file.indicator.resolution if file.indicator else None
        self.typed_resolution_mm = given or (0.00127 if unit == "in" else 0.001)
        # A mastering holds only while all of this stays as it was.
        self.setup = json.dumps(
            [part.name, exact(gauge.master), exact(gauge.ball), self.station.factor, file.simulated]
        )

        self._empty_below, self._empty_above = self.station.empty_below, self.station.empty_above
        if self._empty_below is None and self._empty_above is None and self.trigger == "auto":
            # Balls that close on an external gear spring apart in an internal one.
            self._empty_below, self._empty_above = (None, 1.0) if self._gear.internal else (-1.0, None)
        self._check(source)

    def is_empty(self, deviation_mm: float) -> bool:
        below, above = self._empty_below, self._empty_above
        return (below is not None and deviation_mm < below) or (above is not None and deviation_mm > above)

    @property
    def far_mm(self) -> float:
        """A change of M that is too large for a part that was only turned."""
        return 3 * (self.high_mm - self.low_mm)

    def looks_empty(self, deviation_mm: float) -> bool:
        """For watching a piece. A station that measures by key need not say where its gauge is empty."""
        if self._empty_below is None and self._empty_above is None:
            return (
                not self.low_mm - self.far_mm <= self.master_mm + deviation_mm <= self.high_mm + self.far_mm
            )
        return self.is_empty(deviation_mm)

    def settling(self) -> Settling:
        return Settling(self.station.settle_time, self.station.settle_band)

    def master_reader(self, factor: float | None) -> Settling | RockedMaster:
        """A master is watched for longer, since its error goes into every part.

        Without a factor nobody knows which turning point is wanted, so the master must be held still.
        """
        settling = Settling(2 * self.station.settle_time, self.station.settle_band)
        factor = factor or self.station.factor
        return (
            RockedMaster(self.peak_sign(factor), settling)
            if factor and self.station.mode == "peak"
            else settling
        )

    def peak_sign(self, factor: float) -> int:
        """+1 if the wanted turning point is the highest reading, and -1 if it is the lowest."""
        peak = self.station.peak or ("least" if self._gear.internal else "greatest")
        return 1 if (factor > 0) == (peak == "greatest") else -1

    def drift_limit_mm(self, step_mm: float) -> float:
        """Unless given: a tenth of the tolerance, but no less than one `step_mm` of M."""
        return exact(self.station.drift_limit or max((self.high_mm - self.low_mm) / 10, step_mm))

    def thickness_deviation_mm(self, m_mm: float) -> float | None:
        """Normal tooth thickness minus the gear's nominal. None for an M that no such gear can have."""
        try:
            thickness = thickness_from_m(self._gear, self._gauge.ball, m_mm, self._gauge.rollers)
        except GeometryError:
            return None
        return round(thickness - self._gear.thickness, 6) + 0.0

    @cached_property
    def warnings(self) -> list[str]:
        nominal = m_over_balls(self._gear, self._gauge.ball, self._gauge.rollers)
        if abs(nominal - self.master_mm) < self._gear.module / 2:
            return []
        return [
            Message(
                "The master is {master:.4f mm}, but this gear's M is {nominal:.4f mm}. "
                "Check [gear] and the ball: the tooth thickness is worked out from them.",
                master=self.master_mm,
                nominal=nominal,
            )
        ]

    def _check(self, source: str) -> None:
        if self.station.factor is None and self.second_master_mm is None:
            raise InputError(
                f"Station {self.name} has no factor. Give it under [station], "
                "or give master2 under the part's [gauge] so that two masters measure it."
            )
        if any(self.is_empty(exact(limit - self.master_mm)) for limit in (self.low_mm, self.high_mm)):
            raise InputError(
                f"{source}: a part on its limits, {self.low_mm:g} and {self.high_mm:g}, is so far from the "
                f"master, {self.master_mm:g}, that station {self.name} would look empty. "
                "The limits are sizes, not deviations. Check them, and empty_below or empty_above."
            )
        if exact(2 * self.marginal_mm - (self.high_mm - self.low_mm)) >= 0:
            raise InputError(
                f"{source}: gauge.marginal leaves no room to pass. Give less than half the tolerance."
            )
        if not all(0 <= each < 3e-4 for each in (self.expansion_per_k, self.master_expansion_per_k)):
            raise InputError(f"{source}: gauge.expansion is in µm/m/K, from 0 to 300. Steel has 11.5.")


def load_job(config: str | Path, part: str | Path | None = None) -> GaugeJob:
    """Without `part`, the one that the station file names."""
    file = load_station(config)
    part = part or file.station.part
    if not part:
        raise InputError(f"No part file is named. Give --part, or part under [station] in {config}.")
    return GaugeJob(file, load_part(part), str(part))
