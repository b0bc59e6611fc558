"""Seeded runs on the solid bench's mill, judged against the simulator's truth. A benchmark and the tests share them."""

import math
import random
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from benchmarks import trials
from benchmarks.inspection_trials import (
    Shop,
    drawing_of,
    in_shop,
    on_a_perfect_machine,
    truths,
    wrong_verdicts,
)
from leadzero.controller.connect.simulated import run_trial
from leadzero.controller.errors import SafetyStop
from leadzero.controller.measure.inspection.result import InspectResult
from leadzero.controller.measure.inspection.table import map_of
from leadzero.controller.measure.machine_errors import MachineErrors
from leadzero.controller.solvers.machine.table import Table
from leadzero.simulators.populations import mixed, newly_ground, on_mill, random_setup, worn
from leadzero.simulators.setup import Setup


def same_phase(seed: int) -> Setup:
    """A mixed gear whose teeth all meet the worm at one point of its turn."""
    setup = on_mill(mixed(seed))
    ratio = setup.c_error[1][0]
    teeth = random.Random(f"same phase {seed}").choice([n for n in range(12, ratio + 1) if ratio % n == 0])
    broken = tuple(tooth for tooth in setup.broken_teeth if tooth < teeth)[: teeth // 10]
    return replace(setup, teeth=teeth, broken_teeth=broken)


POPULATIONS: dict[str, Callable[[int], Setup]] = {
    "mixed": lambda seed: on_mill(mixed(seed)),
    "newly ground": lambda seed: on_mill(newly_ground(seed)),
    "worn": lambda seed: on_mill(worn(newly_ground(seed))),
    "mixed, every tooth at the same phase": same_phase,
}


@dataclass(frozen=True)
class Lead:
    """The errors are without what the alignment adds."""

    error: float
    by_hand: float
    stated: float
    total_held: bool
    worn: bool
    called_worn: bool
    cycle_s: float


def lead(population: str, seed: int) -> Lead | str:
    """Or else why the run stopped."""
    setup = POPULATIONS[population](seed)
    trial = run_trial(setup)
    if trial.bench.crash or trial.result is None:
        return (
            f"CRASH, seed {seed}" if trial.bench.crash else re.sub(r"-?[\d.]*\d", "#", str(trial.error))[:70]
        )
    result, error, aligned = trial.result, trials.error_deg(trial), trials.alignment_error_deg(setup)
    return Lead(
        error - aligned,
        trials.hand_method_error(setup) - aligned,
        result.uncertainty_deg,
        abs(error) <= result.total_uncertainty_deg,
        setup.wear is not None,
        result.wear is not None,
        trial.bench.cycle_s,
    )


async def align(shop: Shop, side: str) -> dict[str, Any]:
    """Gives the table that the rig file gets."""
    shop.bench.rest_on_arbor(top=side == "top")
    result = await shop.run("align", along=shop.bench.setup.z_limits, side=side)
    return dict(result.to_keep()[0].model_dump())


def alignment(seed: int) -> list[tuple[float, float]]:
    """What is left in a lead, and its stated uncertainty, in µrad: before `align`, after one run, and after two."""
    rng = random.Random(f"arbor {seed}")
    # Within what the plan asks for.
    setup = replace(on_mill(Setup(seed=seed)), arbor_taper=rng.uniform(-0.002, 0.002) / 110)

    async def work(shop: Shop) -> list[dict[str, Any]]:
        return [await align(shop, side) for side in ("ahead", "top")]

    kept, lean = in_shop(setup, work), math.tan(math.radians(20)) / math.cos(math.radians(13))
    true = -math.radians(trials.alignment_error_deg(setup))
    known = (MachineErrors.model_validate({"alignment": kept[:count]}) for count in range(3))
    return [
        (1e6 * (adds - true), 1e6 * doubt) for adds, doubt in (k.out_of_line().adds(lean, 1) for k in known)
    ]


def gear_to_inspect(mill: Setup, seed: int) -> Setup:
    """A new gear of up to 80 teeth and 400 mm, from very good to poor, on this mill."""
    rng, gear = random.Random(f"to inspect {seed}"), random_setup(seed)
    teeth, quality = rng.randint(12, 80), math.exp(rng.uniform(math.log(0.1), 0))
    machine = ("seed", "c_error", "data_sheet", "backlash", "misalignment_rad", "tilt_rad", "friction")
    return replace(
        gear,
        **{key: getattr(mill, key) for key in machine},
        teeth=teeth,
        module=min(gear.module, 400 / teeth * math.cos(math.radians(gear.helix_angle))),
        shoulder="none",
        pitch_error=0.006 * quality,
        tooth_runout=0.03 * quality * rng.random(),
        eccentricity=0.015 * quality,
        wobble_rad=100e-6 * quality,
    )


async def datum(shop: Shop) -> int:
    """Two tracks of the arbor. The stylus is then seated on tooth 1 again."""
    bench, record = shop.bench, None
    low, high = bench.setup.z_limits
    for z in (low + 1, high - 1):
        bench.stylus.retracted = True
        bench.grinder.turn_handwheels(z=z - bench.grinder.read()["z"])
        bench.rest_on_arbor(top=True)
        record = (await shop.run("runout", other_track=record, surface="journal")).id
    bench.start_over()
    assert record is not None
    return record


async def map_table(shop: Shop, **job: Any) -> InspectResult:
    """An inspection on a datum, and another with the gear turned."""
    first = await shop.run(**job, datum=await datum(shop), flanks=3)
    shop.bench.turn_on_arbor(100 + 180 / shop.bench.setup.teeth * (100 * shop.bench.setup.teeth % 360 == 0))
    result: InspectResult = await shop.run(**job, datum=await datum(shop), turned=first.id)
    return result


@dataclass(frozen=True)
class Judged:
    """`figures` holds the verdict of each figure that has a limit."""

    verdict: str
    figures: list[str]
    wrong: list[str]
    pitch_error_um: float = 0.0


def inspections(seed: int) -> dict[str, Judged]:
    """One gear on the unmapped mill, another that maps it, and the first one again with the map and an alignment."""
    mill, rng = on_mill(Setup(seed=seed)), random.Random(f"classes {seed}")
    gear, master = (gear_to_inspect(mill, 2 * seed + each) for each in (0, 1))
    # A drawing whose angle is a little off makes the helix figures a close call too.
    job = {"gear": drawing_of(gear, rng.gauss(0, 0.01)), "tolerances": {"iso_class": rng.randint(4, 9)}}
    master_job = {"gear": drawing_of(master), "tolerances": {"iso_class": rng.randint(4, 9)}}
    found: dict[str, Judged] = {}
    rig: dict[str, Any] = {}

    def judge(name: str, setup: Setup, result: InspectResult, nominal: float) -> None:
        async def look(shop: Shop) -> Judged:
            true = dict(
                zip(
                    (f.key for f in result.figures),
                    truths(on_a_perfect_machine(shop.bench), result, nominal),
                    strict=True,
                )
            )
            return Judged(
                str(result.verdict),
                [figure.verdict for figure in result.figures if figure.verdict],
                [f"seed {seed}: {each}" for each in wrong_verdicts(shop.bench, result, nominal)],
                result.sides[0].pitch.total_um - (true["total_pitch_um"] or 0),
            )

        found[name] = in_shop(setup, look)

    def attempt(name: str, setup: Setup, work: Callable[[Shop], Any], **rig: Any) -> Any:
        async def guarded(shop: Shop) -> Any:
            try:
                return await work(shop)
            except SafetyStop:
                found[name] = Judged("stopped", [], [])
            finally:
                assert not shop.bench.crash, (seed, name, shop.bench.crash)

        return in_shop(setup, guarded, **rig)

    async def mapping(shop: Shop) -> InspectResult:
        result = await map_table(shop, **master_job)
        rig["table_map"] = [each.model_dump() for each in map_of(result, Table())]
        return result

    async def aligning(shop: Shop) -> None:
        rig["alignment"] = [await align(shop, side) for side in ("ahead", "top")]

    in_shop(mill, aligning)
    if result := attempt("turned", master, mapping):
        judge(
            "turned", replace(master, eccentricity=0, wobble_rad=0), result, master_job["gear"]["helix_angle"]
        )
    for name, tables in {"unmapped": {}, "mapped": rig}.items():
        if result := attempt(name, gear, lambda shop: shop.run(**job), **tables):
            judge(name, gear, result, job["gear"]["helix_angle"])
    return found
