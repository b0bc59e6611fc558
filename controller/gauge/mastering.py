"""Zeroing on a master, measuring the factor on a second, and checking for drift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from leadzero.controller.errors import SafetyStop
from leadzero.controller.gauge.events import Mastered
from leadzero.controller.gauge.job import GaugeJob, exact
from leadzero.controller.records.gauge_alarms import add_alarm, alarm_wanting_check
from leadzero.controller.records.gauge_doubts import doubt_results
from leadzero.controller.records.gauge_masters import (
    MasterKind,
    MasterReading,
    add_master,
    results_between,
    since_mastering,
    suspects,
)
from leadzero.controller.records.gauge_results import PartResult
from leadzero.controller.records.store import Store, utc_now
from leadzero.controller.solvers.messages import Message, joined
from leadzero.drivers.protocols import Reading

_FACTOR_TOLERANCE = 0.1
_FEWEST_STEPS_APART = 20
_BY_FORCE = "master with --force, type `master force` in a run, or master from More in the console."
NO_SECOND_MASTER = "The part file has no second master. Add master2 under [gauge]."


@dataclass(frozen=True)
class Zero:
    """A station's mastering for this job, and the readings of masters since, oldest first."""

    readings: tuple[MasterReading, ...]
    factor: float | None

    @property
    def master(self) -> MasterReading:
        return self.readings[0]

    @property
    def measured_factor(self) -> float | None:
        return next((each.factor for each in reversed(self.readings) if each.factor), None)

    @property
    def last_zero_reading(self) -> MasterReading:
        """The latest reading of the first master."""
        return next(each for each in reversed(self.readings) if each.kind != "second")

    @property
    def drift_mm(self) -> float:
        """What the last check showed, if it was good. That drift is still in every M."""
        last = self.last_zero_reading
        return _beyond_flicker(last.drift_mm or 0, last, self) if last.kind == "check" and last.good else 0.0

    def deviation(self, reading_mm: float) -> float | None:
        return None if self.factor is None else exact(self.factor * (reading_mm - self.master.reading_mm))


@dataclass(frozen=True)
class Need:
    """Why there can be no verdict, and which master must be put in."""

    kind: MasterKind
    reason: str
    by_request: bool = False


@dataclass(frozen=True)
class KnownShift:
    """The reading was seen to shift by this much, and only after the result `after_result`."""

    reading_mm: float
    after_result: int


DISCONNECTED = Need("check", "The gauge was disconnected and may have lost its zero.")


def lost_zero(store: Store, zero: Zero) -> Need | None:
    """Has any run seen a sign of a lost zero since the master was last in the gauge?"""
    station = zero.master.station
    # A check accepts a small shift and leaves it in every later part, so here it must show none.
    sure = next(
        each
        for each in reversed(zero.readings)
        if each.kind == "master"
        or (each.kind == "check" and abs(each.reading_mm - zero.master.reading_mm) < 1.5 * each.resolution_mm)
    )
    if alarm := alarm_wanting_check(store, station, "zero", sure.id):
        return Need("master", alarm.text)
    return DISCONNECTED if alarm_wanting_check(store, station, "fault", zero.last_zero_reading.id) else None


def load_zero(store: Store, job: GaugeJob) -> Zero | None:
    """None unless the station was last mastered for this very part, master, ball and factor."""
    readings = since_mastering(store, job.name)
    if not readings or readings[0].setup != job.setup:
        return None
    zero = Zero(tuple(readings), None)
    factor = zero.measured_factor or job.station.factor
    return zero if factor is None or _contradicts(job, factor) else replace(zero, factor=factor)


def need(
    job: GaugeJob, zero: Zero | None, parts: int, temperature_c: float | None, reading: Reading | None = None
) -> Need | None:
    """What prevents a verdict, if anything. `parts` is the number measured since the mastering."""
    if zero is None:
        return Need(
            "master",
            f"Station {job.name} has no master for {job.part_name} with this master, ball and factor.",
        )
    hours = (datetime.now(UTC) - datetime.fromisoformat(zero.master.time)).total_seconds() / 3600
    if hours < -0.1:
        return Need("master", "The master was taken in the future: this PC's clock has been put back.")
    if job.station.remaster_hours and hours >= job.station.remaster_hours:
        return Need("master", f"Mastering is due: the last was over {job.station.remaster_hours:g} h ago.")
    if job.station.remaster_parts and parts >= job.station.remaster_parts:
        return Need("master", f"Mastering is due: {parts} parts were measured since the last.")
    if reading and _other_unit(zero, reading):
        return Need("master", "The indicator shows other decimals than on the master. Is it set to inches?")
    if temperature_c is not None and zero.master.temperature_c is None:
        return Need("master", "The master was taken without a temperature, so M cannot be corrected for one.")
    if zero.factor is None:
        if zero.measured_factor is None:
            return Need("second", "The factor has not been measured.")
        return Need("second", "The measured factor differs from the one in the station file.")
    if zero.last_zero_reading.kind == "check" and not zero.last_zero_reading.good:
        return Need("master", "The last check on a master failed.")
    return None


def take_master(
    store: Store,
    job: GaugeJob,
    kind: MasterKind,
    reading: Reading,
    *,
    operator: str = "",
    temperature_c: float | None = None,
    force: bool = False,
    shifts: Sequence[KnownShift] = (),
    before_zeroing_mm: float | None = None,
) -> Mastered:
    """Store a steady reading of a master. Raises SafetyStop, and stores nothing, if it cannot be one.

    Zeroing the indicator on the master would hide its drift, so what it read before that counts.
    """
    zero = load_zero(store, job)
    if zero and _other_unit(zero, reading):
        if kind != "master" or not force:
            raise SafetyStop(
                "The indicator shows other decimals than at the last mastering, perhaps in another unit. "
                "Set it back. If the unit in the station file is right, " + _BY_FORCE
            )
        zero = None
    drift = zero.deviation(reading.value_mm) if zero else None
    if drift is not None and job.is_empty(drift) and not force:
        raise SafetyStop(
            Message(
                "The gauge looks empty: it reads {drift:+.4f mm} from the last master. Put the master in. "
                "If it is in, and the indicator has been moved or zeroed, " + _BY_FORCE,
                drift=drift,
            )
        )
    taken = MasterReading(
        time=utc_now(),
        station=job.name,
        part=job.part_name,
        kind=kind,
        master_mm=job.master_mm,
        reading_mm=reading.value_mm,
        resolution_mm=reading.resolution_mm,
        setup=job.setup,
        temperature_c=temperature_c,
        operator=operator,
        simulated=job.simulated,
    )
    if kind == "second":
        return _second(store, job, zero, taken)
    if kind == "check" and drift is None:
        raise SafetyStop(f"Station {job.name} has no mastering to check against. Master it first.")
    if zero and kind == "master" and before_zeroing_mm is not None:
        drift = zero.deviation(before_zeroing_mm + reading.value_mm)
    near_limits: list[PartResult] = []
    if zero and drift is not None:
        limit = job.drift_limit_mm(reading.resolution_mm * abs(zero.factor or 1))
        after, left = _last_trusted_result(zero, drift, limit, shifts)
        taken = replace(
            taken, drift_mm=drift, drift_limit_mm=limit, good=abs(drift) <= limit, suspect_after=after
        )
        if taken.good:
            near_limits = _doubt_near_limits(store, zero, None, _beyond_flicker(drift, taken, zero))
        else:
            near_limits = _doubt_near_limits(store, zero, after, _beyond_flicker(left, taken, zero))
    if zero and kind == "master":
        taken = replace(taken, factor=zero.measured_factor)
    taken = add_master(store, taken)
    suspect_parts = tuple(
        each for each in (*near_limits, *suspects(store, taken)) if each.standing == "doubt"
    )
    text = _report(taken, suspect_parts, zero)
    alarm = None if taken.good else add_alarm(store, job.name, job.part_name, "drift", text)
    return Mastered(job.name, taken, suspect_parts, text, alarm)


def drift_changes_verdict(result: PartResult, drift_mm: float) -> bool:
    """Without this drift in its M, would the part lie on the other side of a limit?"""
    least, greatest = exact(result.least_m_mm - drift_mm), exact(result.greatest_m_mm - drift_mm)
    return bool(drift_mm) and (result.low_mm <= least and greatest <= result.high_mm) == (
        result.verdict == "fail"
    )


def _beyond_flicker(drift_mm: float, master: MasterReading, zero: Zero) -> float:
    """Two readings of one master may differ by a step."""
    return drift_mm if abs(drift_mm) > 1.5 * master.resolution_mm * abs(zero.factor or 1) else 0.0


def _doubt_near_limits(store: Store, zero: Zero, last_id: int | None, drift_mm: float) -> list[PartResult]:
    """Even a drift within its limit may have decided the verdict of a part that was close to a limit."""
    if not drift_mm:
        return []
    since = results_between(store, zero.master.station, zero.last_zero_reading.last_result, last_id)
    ids = [each.id for each in since if drift_changes_verdict(each, drift_mm)]
    return doubt_results(store, ids, "The master's drift is enough to change this verdict.")


def _last_trusted_result(
    zero: Zero, drift_mm: float, limit_mm: float, shifts: Sequence[KnownShift]
) -> tuple[int, float]:
    """A shift that was seen, and that explains the drift, clears the parts that were measured before it.

    Also gives the drift that is left for those parts.
    """
    assert zero.factor is not None
    last = zero.last_zero_reading
    after = last.last_result if last.good or last.kind == "master" else last.suspect_after
    left = [(each.after_result, drift_mm - zero.factor * each.reading_mm) for each in shifts]
    return max([(after, 0.0), *(each for each in left if abs(each[1]) <= limit_mm)], key=lambda each: each[0])


def _second(store: Store, job: GaugeJob, zero: Zero | None, taken: MasterReading) -> Mastered:
    if job.second_master_mm is None:
        raise SafetyStop(NO_SECOND_MASTER)
    if zero is None:
        raise SafetyStop("The first master has not been taken. Take it, then the second.")
    apart = taken.reading_mm - zero.master.reading_mm
    if exact(abs(apart) - _FEWEST_STEPS_APART * taken.resolution_mm) < 0:
        raise SafetyStop(
            Message(
                "The two masters read only {apart:.4f mm} apart, too little to give a factor. "
                "Put in the second master. It must read {steps} steps or more from the first.",
                apart=abs(apart),
                steps=_FEWEST_STEPS_APART,
            )
        )
    factor = exact(job.second_master_mm - job.master_mm) / exact(apart)
    if not 0.001 <= abs(factor) <= 1000:
        raise SafetyStop(f"The masters give a factor of {factor:+.4g}. Is the second master in the gauge?")
    # Stored even if it is bad, so that the file's factor does not go on passing parts.
    good = not _contradicts(job, factor)
    taken = replace(taken, master_mm=job.second_master_mm, factor=factor, good=good)
    taken = add_master(store, replace(taken, suspect_after=zero.master.last_result))
    if not good:
        raise SafetyStop(
            f"The masters give a factor of {factor:+.4f}, but the station file says {job.station.factor:+g}. "
            "Check that the masters were not swapped, or else correct or remove factor. Then take both again."
        )
    way = "higher" if factor > 0 else "lower"
    return Mastered(job.name, taken, (), f"The factor is {factor:+.4f}: a larger M reads {way}.")


def _contradicts(job: GaugeJob, factor: float) -> bool:
    return job.station.factor is not None and abs(factor / job.station.factor - 1) > _FACTOR_TOLERANCE


def _other_unit(zero: Zero, reading: Reading) -> bool:
    # Another unit has a decimal more or less. A ratio of five is no change of unit: it appears when an
    # inch gauge turns out not to count in steps of five.
    return not 1 / 6 < reading.resolution_mm / zero.master.resolution_mm < 6


def _report(taken: MasterReading, suspect_parts: tuple[PartResult, ...], before: Zero | None) -> Message:
    if taken.kind == "check":
        sentences = ["The master check is good." if taken.good else "The master check failed."]
    else:
        text = "Mastered: M {m:.4f mm} reads {reading:.4f mm}."
        sentences = [Message(text, m=taken.master_mm, reading=taken.reading_mm)]
        if taken.temperature_c is not None:
            sentences.append(f"The master is taken to be at {taken.temperature_c:g} °C.")
        elif before and before.master.temperature_c is not None:
            sentences.append("No temperature was given this time, so M is no longer corrected to 20 °C.")
    if taken.drift_mm is not None:
        text = "Drift {drift:+.4f mm}." if taken.good else "Drift {drift:+.4f mm}, over its limit."
        sentences.append(Message(text, drift=taken.drift_mm))
    if suspect_parts:
        sentences.append(
            f"In doubt, {len(suspect_parts)} in all: {part_names(suspect_parts)}. Measure them again."
        )
    return joined(sentences)


def part_names(parts: Sequence[PartResult]) -> str:
    names = [f"#{each.id} ({each.serial})" if each.serial else f"#{each.id}" for each in parts]
    return ", ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-3:]])
