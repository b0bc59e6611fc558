"""Seeded simulated inspections, and the simulator's truth to judge them by. A benchmark and the tests share them."""

import asyncio
import math
import random
from collections.abc import Awaitable, Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from benchmarks import trials
from leadzero.controller.connect.simulated import BenchDevices, job_for, memory_rig
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.events import StepBegan
from leadzero.controller.measure.inspection.result import InspectResult, Side
from leadzero.controller.measure.procedure import Operator
from leadzero.controller.measure.procedures import make_order
from leadzero.controller.records.store import Store
from leadzero.drivers.errors import DeviceFault
from leadzero.simulators.bench import Bench
from leadzero.simulators.populations import POPULATIONS, newly_ground, other_control
from leadzero.simulators.setup import Setup
from leadzero.simulators.virtual_time import run_on_virtual_time

T = TypeVar("T")


@dataclass
class Shop:
    """One bench and one store, for several runs on the same gear."""

    bench: Bench
    store: Store
    rig: dict[str, Any] = field(default_factory=dict)
    steps: list[tuple[str, float, int]] = field(default_factory=list)
    """Each step's text, and the bench's clock and count of moves when it began."""

    async def run(self, kind: str = "inspect", **job: Any) -> Any:
        bench, setup = self.bench, self.bench.setup

        def listen(event: object) -> None:
            if isinstance(event, StepBegan):
                self.steps.append((event.text, bench.now(), bench.grinder.moves))

        if kind not in ("runout", "align"):
            job = {"gear": drawing_of(setup)} | job
        rig = memory_rig(bench, **self.rig)
        order = make_order(kind, job_for(setup, kind, **job), rig)
        return await order.run(BenchDevices(bench, rig), self.store, Operator(listen))

    @property
    def pitch_seconds(self) -> float:
        """Of the last pitch round, with the teeth that are measured again."""
        began = next(time for text, time, _ in reversed(self.steps) if text.startswith("Measuring pitch: 0 "))
        return self.steps[-1][1] - began


def in_shop(setup: Setup, work: Callable[[Shop], Awaitable[T]], store: Store | None = None, **rig: Any) -> T:
    async def run(store: Store) -> T:
        return await work(Shop(Bench(setup, asyncio.get_running_loop().time), store, rig))

    with Store(":memory:") as scratch:
        return run_on_virtual_time(run(store or scratch))


def drawing_of(setup: Setup, off_deg: float = 0.0) -> dict[str, Any]:
    # ISO 1328-1 ends at 45°.
    nominal = min(45.0, abs(setup.helix_angle + off_deg))
    return {"teeth": setup.teeth, "module": setup.module, "helix_angle": nominal}


def with_errors(setup: Setup) -> Setup:
    """From a very good gear to a poor one, in pitch, thickness, runout and mounting."""
    rng = random.Random(f"errors {setup.seed}")
    return replace(
        setup,
        pitch_error=rng.uniform(0.001, 0.006),
        thickness_error=rng.uniform(0, 0.004),
        tooth_runout=rng.uniform(0, 0.02),
        eccentricity=rng.uniform(0, 0.015),
        taper=rng.uniform(-0.008, 0.008),
        c_error=((1, rng.uniform(0, 0.001)), (rng.randint(2, 6), rng.uniform(0, 0.0005))),
        flank=rng.choice((1, -1)) if setup.teeth == 65 else setup.flank,
    )


def flank_c_deg(bench: Bench, pressing_c: int, tooth: int, z: float) -> float:
    """Where this flank first touches the stylus. `tooth` counts from 0, as C rises. NaN for a broken tooth."""
    setup, gear = bench.setup, copy(bench.gear)
    own = tooth * setup.flank % setup.teeth
    if own in setup.broken_teeth:
        return math.nan
    gear.side = pressing_c
    space = setup.flank * (own + (pressing_c != setup.flank)) * math.tau / setup.teeth
    c_deg = math.degrees(space + gear.teeth.twist * z - gear.place(gear.seated(0.0, z)).angle)
    return gear.c_pressing(gear.seated(c_deg, z), 0.0)


def true_positions_um(bench: Bench, pressing_c: int, z: float) -> Any:
    teeth = bench.setup.teeth
    c_deg = np.array([flank_c_deg(bench, pressing_c, tooth, z) for tooth in range(teeth)])
    off = (c_deg - c_deg[0] - 360 * np.arange(teeth) / teeth + 180) % 360 - 180
    return 1000 * np.radians(off) * bench.gear.radius


def true_pitch(positions: Any) -> dict[str, float]:
    singles = positions - np.roll(positions, 1)
    return {
        "single_pitch_um": np.nanmax(abs(singles)),
        "total_pitch_um": np.nanmax(positions) - np.nanmin(positions),
    }


def true_runout_um(bench: Bench, z: float) -> float:
    width = np.roll(true_positions_um(bench, 1, z), -1) - true_positions_um(bench, -1, z)
    return float(np.nanmax(width) - np.nanmin(width)) / (2 * _transverse_tangent(bench.setup))


def true_helix(bench: Bench, side: Side, nominal_deg: float, teeth: list[int]) -> dict[str, float]:
    """The worst of these teeth as mounted, over the stretch that was evaluated, after ISO 1328-1's filter."""
    setup, (low, high) = bench.setup, side.trace.face_z
    z = np.linspace(
        max(f.z_mm[0] for f in side.trace.flanks), min(f.z_mm[-1] for f in side.trace.flanks), 120
    )
    per_mm = math.degrees(2 * math.sin(math.radians(nominal_deg)) / (setup.teeth * setup.module))
    nominal = per_mm * (1 if setup.hand == "right" else -1) * z
    to_um = 1000 * math.radians(bench.gear.radius) * math.cos(math.atan(_transverse_tangent(setup)))
    weights = np.exp(-0.5 * ((z[:, None] - z) / (0.1874 * (high - low) / 30)) ** 2)
    inside = (z >= side.trace.evaluated_z[0]) & (z <= side.trace.evaluated_z[1])
    rows = []
    for tooth in teeth:
        off = (np.array([flank_c_deg(bench, side.pressing_c, tooth, at) for at in z]) - nominal) * to_um
        off = (weights @ off / weights.sum(axis=1))[inside]
        line = np.polyfit(z[inside], off, 1)
        rows.append((abs(line[0]) * (high - low), np.ptp(off - np.polyval(line, z[inside])), np.ptp(off)))
    return dict(zip(("helix_slope_um", "helix_form_um", "helix_total_um"), np.max(rows, axis=0), strict=True))


def on_a_perfect_machine(bench: Bench) -> Bench:
    perfect = replace(bench.setup, c_error=(), misalignment_rad=0.0, tilt_rad=0.0)
    return Bench(perfect, lambda: 0.0)


def truths(bench: Bench, result: InspectResult, nominal_deg: float) -> list[float | None]:
    """One for each of the result's figures, or None where none is worked out here."""
    z, found = result.sides[0].run.z_mm, {}
    for side in result.sides:
        traced = [flank.tooth - 1 for flank in side.trace.flanks if flank.tooth]
        own = true_pitch(true_positions_um(bench, side.pressing_c, z)) | true_helix(
            bench, side, nominal_deg, traced
        )
        found |= {(key, side.flank): um for key, um in own.items()}
    if result.two_sides:
        found["runout_um", ""] = true_runout_um(bench, z)
    return [found.get((figure.key, figure.side)) for figure in result.figures]


def wrong_verdicts(bench: Bench, result: InspectResult, nominal_deg: float) -> list[str]:
    """A pass that is out by more than its uncertainty, a fail that is in by as much, or a broken tooth missed.

    The truth is the gear as it is mounted, on a perfect machine.
    """
    setup, wrong, bench = bench.setup, [], on_a_perfect_machine(bench)
    for figure, true in zip(result.figures, truths(bench, result, nominal_deg), strict=True):
        if true is not None and figure.limit_um is not None:
            out_by = (true - figure.limit_um) / figure.uncertainty_um
            if (figure.verdict == "pass" and out_by > 1) or (figure.verdict == "fail" and out_by < -1):
                wrong.append(f"{figure}, truly {true:.1f}")
    broken = tuple(sorted(tooth * setup.flank % setup.teeth + 1 for tooth in setup.broken_teeth))
    if result.broken_teeth != broken or (broken and result.verdict != "fail"):
        wrong.append(f"broken {result.broken_teeth}, truly {broken}")
    return wrong


@dataclass(frozen=True)
class Accuracy:
    """`errors` gives each figure's error on each side, in µm, with its stated uncertainty."""

    errors: dict[str, list[tuple[float, float]]]
    verdict: str | None
    wrong: list[str]
    seconds_a_tooth: float


def accuracy(seed: int, **changes: Any) -> Accuracy:
    """Both sides of a newly ground gear with errors, against a class that it may or may not meet."""
    setup, rng = replace(with_errors(newly_ground(seed)), **changes), random.Random(f"class {seed}")
    gear = drawing_of(setup, rng.gauss(0, 0.003))
    job = {"gear": gear, "tolerances": {"iso_class": rng.randint(6, 9)}}

    async def both_sides(shop: Shop) -> Accuracy:
        first = await shop.run(**job)
        seconds = shop.pitch_seconds / setup.teeth
        shop.bench.change_side()
        result = await shop.run(**job, other_side=first.id)
        assert not shop.bench.crash, (seed, shop.bench.crash)
        errors: dict[str, list[tuple[float, float]]] = {}
        for figure, true in zip(result.figures, truths(shop.bench, result, gear["helix_angle"]), strict=True):
            if true is not None:
                errors.setdefault(figure.key, []).append((abs(figure.value_um) - true, figure.uncertainty_um))
        return Accuracy(
            errors, result.verdict, wrong_verdicts(shop.bench, result, gear["helix_angle"]), seconds
        )

    return in_shop(setup, both_sides)


def ordeal(seed: int) -> str:
    """Any population, with mistakes and a device fault. `right` and `stopped` are good."""
    rng = random.Random(f"inspection {seed}")
    setup = with_errors(POPULATIONS[rng.choice([*POPULATIONS, "mixed", "mixed"])](seed))
    setup = (
        other_control(setup) if rng.random() < 0.1 else trials.lagging(setup) if rng.random() < 0.2 else setup
    )
    drawn = trials.with_mistakes(setup, [name for name in trials.MISTAKES if rng.random() < 0.1], rng)
    gear = drawing_of(setup, rng.gauss(0, 0.003)) | drawn.job.get("gear", {})
    job = drawn.job | {"gear": gear, "flanks": 3, "tolerances": {"iso_class": rng.randint(6, 11)}}
    fault = rng.choice(trials.EVERY_FAULT) if rng.random() < 0.6 else None
    # Most faults come during the pitch round, which has four moves for each tooth.
    after_move = rng.randrange(80 + 4 * setup.teeth)

    async def inspect(shop: Shop) -> str:
        bench, run, result = shop.bench, asyncio.create_task(shop.run(**job)), None
        if fault == "interrupt":
            bench.when_moved(after_move, run.cancel)
        elif fault:
            bench.inject(fault, after_move)
        if fault == "held" and rng.random() < 0.5:
            bench.when_moved(after_move + rng.randint(1, 12), bench.indicator.clear)
        try:
            result = await run
        except (SafetyStop, DeviceFault, InputError, asyncio.CancelledError) as stop:
            why = str(stop)
        await asyncio.sleep(3)
        if bench.crash:
            return f"crash: {bench.crash}"
        if result is None:
            return "stopped" if fault or not drawn.must_succeed else f"stopped for no fault: {why}"
        wrong = wrong_verdicts(bench, result, gear["helix_angle"])
        return f"wrong: {wrong}" if wrong else "right"

    return in_shop(drawn.setup, inspect, **drawn.rig)


def _transverse_tangent(setup: Setup) -> float:
    return math.tan(math.radians(setup.pressure_angle)) / math.cos(math.radians(setup.helix_angle))
