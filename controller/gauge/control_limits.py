"""Control limits that a person enters, such as those of a control plan."""

import math

from leadzero.controller.errors import InputError
from leadzero.controller.gauge.job import GaugeJob
from leadzero.controller.records.gauge_stations import set_baseline
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.messages import Message
from leadzero.controller.solvers.statistics.spc import Baseline


def baseline_of(lcl: float, ucl: float, subgroup: int) -> Baseline:
    """The limits are those of a subgroup's mean, three of its sigmas from the centre."""
    if not lcl < ucl:
        raise InputError("Give the lower control limit first, and then a larger upper one.")
    return Baseline((lcl + ucl) / 2, (ucl - lcl) / 6 * math.sqrt(subgroup))


def enter_limits(store: Store, job: GaugeJob, lcl_mm: float, ucl_mm: float) -> Message:
    baseline = baseline_of(lcl_mm, ucl_mm, job.station.subgroup)
    tolerance = job.high_mm - job.low_mm
    if not job.low_mm <= baseline.centre <= job.high_mm or ucl_mm - lcl_mm > 3 * tolerance:
        raise InputError(
            Message(
                "These control limits do not fit the part's limits, {low:g mm} to {high:g mm}. "
                "Give them as sizes of M, not as deviations.",
                low=job.low_mm,
                high=job.high_mm,
            )
        )
    set_baseline(store, job.name, job.part_name, baseline)
    return Message("The control limits are now {lcl:.4f mm} and {ucl:.4f mm}.", lcl=lcl_mm, ucl=ucl_mm)
