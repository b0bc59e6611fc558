"""From readings to M, and from M to a verdict in words."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from leadzero.controller.gauge.job import GaugeJob, exact
from leadzero.controller.gauge.mastering import Zero
from leadzero.controller.records.gauge_results import PartResult, Size, Verdict
from leadzero.controller.records.store import utc_now
from leadzero.drivers.protocols import Reading


@dataclass(frozen=True)
class Labels:
    """What the inspector has entered for the next part."""

    serial: str = ""
    batch: str = ""
    operator: str = ""
    temperature_c: float | None = None
    master_temperature_c: float | None = None
    # The earlier result of the piece that is measured next.
    again: PartResult | None = None

    def used_up(self) -> "Labels":
        return replace(self, serial="", again=None)


def m_of(job: GaugeJob, zero: Zero, reading_mm: float, temperature_c: float | None) -> float:
    """M, at 20 °C if the master's temperature is known. By default a part is as warm as the master."""
    deviation = zero.deviation(reading_mm)
    assert deviation is not None
    master_c = zero.master.temperature_c
    if master_c is None:
        return exact(job.master_mm + deviation)
    warm_m = job.master_mm * (1 + job.master_expansion_per_k * (master_c - 20)) + deviation
    part_c = master_c if temperature_c is None else temperature_c
    # To the nanometre: what is left of a correction that cancels must not move a part off its limit.
    return round(warm_m / (1 + job.expansion_per_k * (part_c - 20)), 6)


def judge(
    each_m_mm: Sequence[float], low_mm: float, high_mm: float, marginal_mm: float
) -> tuple[Verdict, Size]:
    """The worst reading decides. A reading on a limit is within it."""
    bands: tuple[tuple[Verdict, float], ...] = (("fail", 0.0), ("marginal", marginal_mm))
    for verdict, inside in bands:
        under = exact(min(each_m_mm) - low_mm - inside) < 0
        over = exact(max(each_m_mm) - high_mm + inside) > 0
        if under or over:
            return verdict, "both" if under and over else "undersize" if under else "oversize"
    return "pass", ""


def make_result(job: GaugeJob, zero: Zero, readings: Sequence[Reading], labels: Labels) -> PartResult:
    assert zero.factor is not None
    each = tuple(m_of(job, zero, reading.value_mm, labels.temperature_c) for reading in readings)
    m, again = exact(fmean(each)), labels.again
    verdict, size = judge(each, job.low_mm, job.high_mm, job.marginal_mm)
    return PartResult(
        # The time comes first, so that new ids land together at the end of the store's index.
        uid=f"{time.time_ns() // 1_000_000:012x}{secrets.token_hex(10)}",
        time=utc_now(),
        station=job.name,
        part=job.part_name,
        serial=again.serial if again else labels.serial,
        batch=again.batch if again else labels.batch,
        replaces=again.replaces or again.uid if again else "",
        operator=labels.operator,
        reading_mm=exact(fmean(reading.value_mm for reading in readings)),
        deviation_mm=exact(m - job.master_mm),
        m_mm=m,
        verdict=verdict,
        size=size,
        low_mm=job.low_mm,
        high_mm=job.high_mm,
        master_mm=job.master_mm,
        resolution_mm=exact(readings[0].resolution_mm * abs(zero.factor)),
        thickness_deviation_mm=job.thickness_deviation_mm(m),
        temperature_c=zero.master.temperature_c if labels.temperature_c is None else labels.temperature_c,
        each_m_mm=each,
        mastered=zero.master.time,
        simulated=job.simulated,
    )


def verdict_words(result: PartResult) -> str:
    """Such as 'FAIL, oversize'. A verdict that is in doubt or was replaced is never named."""
    if result.standing == "replaced":
        return f"Replaced by #{result.replaced_by}"
    if result.standing == "doubt":
        return "IN DOUBT"
    return ", ".join(filter(None, (result.verdict.upper(), size_words(result))))


def size_words(result: PartResult) -> str:
    """Empty for a pass. Size is that of M: on an internal gear, a large M means thin teeth."""
    if result.verdict == "pass":
        return ""
    size = "oversize and undersize" if result.size == "both" else result.size
    return size if result.verdict == "fail" else f"nearly {size}"
