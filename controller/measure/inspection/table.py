"""The rotary table in an inspection: what it may add to pitch, and what a turned gear has shown of it."""

import math
from dataclasses import replace

from leadzero.controller.config.rig.accuracy import TableMap
from leadzero.controller.measure.inspection.result import InspectResult, PitchRun, Side
from leadzero.controller.records.store import utc_now
from leadzero.controller.solvers.inspection.axis_error import AxisError, Worm, separate_axis
from leadzero.controller.solvers.machine.table import ARCSEC, SLOW_ORDERS, Table, TableFound, TableWave, added

# A slow error is taken to change as fast as a wave of this order with its whole amplitude.
_SLOW_AS = 3


def pitch_allowances(table: TableFound, teeth: int, sector: int, um_per_deg: float) -> dict[str, float]:
    """The most that the table may add to each figure, in µm, by the keys of Limits."""

    def slow(pitches: float) -> float:
        return 2 * math.sin(min(math.pi / 2, _SLOW_AS * math.pi * pitches / teeth))

    worm, most = table.pitch_arcsec, table.slow_arcsec
    arcsec = {
        "single_pitch_um": worm + most * slow(1),
        "adjacent_pitch_um": 2 * worm + most * slow(1) ** 2,
        "sector_pitch_um": worm + most * slow(sector),
        "total_pitch_um": worm + 2 * most,
        # The two flanks of a space or of a tooth are touched up to a pitch apart.
        "thickness_variation_um": 2 * worm + 2 * most * slow(1),
    }
    return {key: round(each * ARCSEC * um_per_deg, 2) for key, each in arcsec.items()}


def table_by_turning(
    first: Side, table: TableFound, second: PitchRun, um_per_deg: float
) -> tuple[AxisError, TableFound]:
    """`table` has been taken out of both runs. Gives what was still left, and all that is now known."""
    one, per_um = first.run, 1 / um_per_deg / ARCSEC
    axis = separate_axis(
        (one.on_datum or one.as_mounted).positions_um,
        (second.on_datum or second.as_mounted).positions_um,
        one.first_c_deg,
        second.first_c_deg - one.first_c_deg,
        # The scatter of a few repeated teeth is itself uncertain, so the larger one counts.
        max(one.noise_um, second.noise_um),
        Worm(table.worm_ratio, table.pitch_arcsec / per_um),
    )
    # Once a turn, the axis cannot be told from a mounting that was not measured.
    waves = [
        TableWave(w.order, w.amplitude_um * per_um, w.phase_deg)
        for w in axis.waves
        if w.order > 1 or one.on_datum
    ]
    unsure = 2 * axis.uncertainty_um * per_um
    table = replace(table, waves=added(table.waves, waves))
    if axis.worm_shown:
        table = replace(
            table,
            pitch_arcsec=min(table.pitch_arcsec, 2 * unsure),
            left_arcsec=min(table.left_arcsec, unsure),
        )
    missed = [*axis.unclear_orders, *(order for order in axis.hidden_orders if order <= _SLOW_AS)]
    if one.on_datum and min(missed, default=math.inf) > SLOW_ORDERS:
        # The datums, and a worm that looks like a slow wave on these teeth, are in the slow waves too.
        of_datums = math.hypot(one.total_uncertainty_um, second.total_uncertainty_um) / 2 * per_um
        left = math.hypot(unsure, of_datums) + table.pitch_arcsec * (not axis.worm_shown)
        table = replace(table, slow_arcsec=round(min(table.slow_arcsec, left), 2))
    return axis, table


def map_of(result: InspectResult, before: Table) -> list[TableMap]:
    """What later runs on this machine can use. A worm of unknown ratio holds only for this gear's teeth."""
    if not (result.axis_error and (table := result.table)):
        return []
    known = {wave.order for wave in before.mapped} | {wave.order for wave in result.axis_error.waves}
    waves = [wave for wave in table.waves if table.worm_ratio or wave.order in known]
    worm = table.left_arcsec + table.worm_arcsec * (not table.worm_ratio)
    kept = TableMap(
        waves=tuple((wave.order, wave.arcsec, wave.phase_deg) for wave in waves),
        table_arcsec=round(table.slow_arcsec, 1),
        worm_arcsec=round(worm if table.worm_ratio else max(worm, before.worm_arcsec), 1),
        worm_ratio=table.worm_ratio,
        record=result.id,
        time=utc_now(),
    )
    return [kept]
