"""From the raw points of a pitch round to each tooth's position, and how sure it is."""

import math
from collections.abc import Sequence

import numpy as np

from leadzero.controller.errors import InputError
from leadzero.controller.measure.inspection.pitch_round import TRACES_KEPT
from leadzero.controller.measure.inspection.result import InspectSettings, PitchRun
from leadzero.controller.records.runs import Point
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.inspection.mounting import Flanks
from leadzero.controller.solvers.inspection.pitch import as_figures, solve_pitch
from leadzero.controller.solvers.lead.lines import Floats
from leadzero.controller.solvers.lead.trace import FINEST_UM
from leadzero.controller.solvers.machine.table import TableWave, error_deg

# The σ of a settled reading, in its last digits: rounding, and flicker of the same size.
_NOISE_IN_DIGITS = 0.45
# Two σ of a difference, and what taking the largest of many adds to it.
_SINGLE_SIGMAS, _TOTAL_SIGMAS = 3.3, 4.0
_MOST_DRIFT_UM = 30.0


def pitch_run(
    settings: InspectSettings, points: Sequence[Point], flanks: Flanks, table: tuple[TableWave, ...]
) -> PitchRun:
    facts, probe, teeth = settings.round, settings.probe_for(1), settings.gear.teeth
    own = [point for point in points if point.step == "pitch"]
    if not (facts and probe and own):
        raise InputError("That run did not measure every tooth, so it is no inspection. Run it again.")
    um_per_deg = 1000 * math.radians(flanks.radius_mm)
    # What is left of the reading corrects C, finer than the axis can step.
    readings = np.array([point.reading_mm / probe.gain for point in own])
    c_deg, z_mm, seconds = np.array([(point.c_deg, point.z_mm, point.seconds) for point in own]).T
    c_deg = c_deg - error_deg(table, c_deg)
    # Z may stop a few steps off, and on a helix that moves the flank.
    c_deg = c_deg - np.degrees(flanks.twist / flanks.radius_mm) * (z_mm - z_mm[0])
    steps = facts.first_tooth + np.rint((c_deg - facts.first_c_deg) * teeth / 360).astype(int)
    off = (c_deg - readings - steps * 360 / teeth) * um_per_deg

    first = {int(step): at for at, step in enumerate(steps) if step < facts.first_tooth + teeth}
    again = [(first[step - teeth], at) for at, step in enumerate(steps.tolist()) if step - teeth in first]
    closures, waits = (
        np.array([each[late] - each[early] for early, late in again]) for each in (off, seconds)
    )
    drift = float(closures.mean())
    if abs(drift) > _MOST_DRIFT_UM:
        raise GeometryError(
            f"After a whole turn the first teeth read {drift:+.0f} µm from before, so the gear or the indicator "
            "has moved. Clamp both, let the machine get warm, and run again. " + TRACES_KEPT
        )
    off = off - drift * (seconds - seconds[0]) / waits.mean()
    positions = np.full(teeth, math.nan)
    positions[[step % teeth for step in first]] = off[list(first.values())]
    middle = float(np.nanmean(positions))
    first_c_deg, z = middle / um_per_deg % 360, own[0].z_mm

    digit = max(FINEST_UM, probe.resolution_mm / abs(probe.gain) * um_per_deg)
    # One tooth alone cannot show whether it has drifted or scattered, and scatter is the worse.
    scatter = float(closures.std(ddof=1)) if len(closures) > 1 else abs(drift)
    noise = max(_NOISE_IN_DIGITS * digit, scatter / math.sqrt(2))
    # Nothing shows whether a drift came evenly, or all between two teeth.
    shared = max(0.0, abs(drift) - 2 * noise) + probe.gain_doubt * float(np.ptp(readings)) * um_per_deg
    on_datum, of_datum = None, 0.0
    if datum := settings.measured_datum:
        shift = datum.shift_mm(teeth_c_deg(first_c_deg, teeth), np.full(teeth, z), flanks)
        on_datum = solve_pitch(as_figures(positions - middle - 1000 * shift))
        of_datum = 2000 * datum.uncertainty_mm(z, flanks)
    return PitchRun(
        z_mm=z,
        first_c_deg=first_c_deg,
        as_mounted=solve_pitch(as_figures(positions - middle)),
        on_datum=on_datum,
        drift_um=round(drift, 2),
        noise_um=round(noise, 3),
        single_uncertainty_um=math.hypot(_SINGLE_SIGMAS * noise, of_datum * math.sin(math.pi / teeth))
        + shared,
        total_uncertainty_um=math.hypot(_TOTAL_SIGMAS * noise, of_datum) + shared,
        table_waves=table,
    )


def teeth_c_deg(first_c_deg: float, teeth: int) -> Floats:
    return np.asarray(first_c_deg + 360 * np.arange(teeth) / teeth, float)
