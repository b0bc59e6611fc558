"""Seeded simulated runs, judged against the simulator's truth. The capture benchmark and the tests share them."""

import math
import random
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leadzero.controller.connect.simulated import Trial, job_for, memory_rig, run_trial
from leadzero.controller.measure.capture.tooth_count import safe_miscount, safe_offset
from leadzero.controller.measure.stylus_rules import StylusRules
from leadzero.drivers.protocols import State
from leadzero.simulators.bench import FAULTS, Bench
from leadzero.simulators.populations import POPULATIONS, newly_ground, on_grinder, on_mill, other_control
from leadzero.simulators.setup import Flaw, Setup

EVERY_FAULT = (*FAULTS, "interrupt")
MISTAKES = ("count", "face", "no face", "pressed", "bent")
# The teeth that the usual six flanks lie on, and those of three, on the standard gear.
USUAL_TEETH = (0, 1, 15, 25, 36, 50)
THREE_TEETH = (0, 22, 43)
MOST_BACKLASH_MM = 0.1


def standard(seed: int, **changes: Any) -> Setup:
    return replace(newly_ground(seed), **changes)


def tight(setup: Setup) -> Setup:
    """With teeth so thick that the stylus has no more play than the rig file states."""
    return replace(setup, free_play=float(setup.free_play))


def with_flaw(seed: int, height: float, width: float) -> Setup:
    """A burr or a worn patch somewhere on one of the measured flanks."""
    centre = random.Random(f"flaw {seed}").uniform(width / 2, 1 - width / 2)
    return standard(seed, flaws=(Flaw(height, centre, width, USUAL_TEETH[seed % 6]),))


def lagging(setup: Setup) -> Setup:
    """An indicator 20 to 150 ms late, and servos whose lags differ by up to 20 ms."""
    rng = random.Random(f"lag {setup.seed}")
    lags = [rng.uniform(0.01, 0.03)]
    lags.insert(rng.randrange(2), lags[0] + rng.uniform(0.005, 0.02))
    return replace(setup, latency=rng.uniform(0.02, 0.15), c_lag=lags[0], z_lag=lags[1])


def error_deg(trial: Trial) -> float:
    """Signed by the hand, so that a wrong hand is a large error."""
    assert trial.result is not None, trial.error
    setup, result = trial.bench.setup, trial.result
    right = {"right": True, "left": False}.get(result.hand, result.slope_deg_per_mm > 0)
    return float(result.helix_angle_deg) * (1 if right == (setup.hand == "right") else -1) - setup.helix_angle


def alignment_error_deg(setup: Setup) -> float:
    """What this machine's alignment adds to the helix angle."""
    lean = math.tan(math.radians(setup.pressure_angle)) / math.cos(math.radians(setup.helix_angle))
    added = -setup.misalignment_rad + setup.flank * lean * setup.tilt_rad
    return math.degrees(added) * (1 if setup.hand == "right" else -1)


def verdict(trial: Trial) -> str:
    """`right` and `stopped` are good. A result is wrong where it is three times its uncertainty off."""
    grinder = trial.bench.grinder
    if trial.bench.crash:
        return "crash"
    if trial.result:
        own = error_deg(trial) - alignment_error_deg(trial.bench.setup)
        return "right" if abs(own) <= 3 * trial.result.uncertainty_deg else "wrong"
    halted = grinder.state == State.STOPPED or (not grinder.online and grinder.state != State.MOVING)
    return "stopped" if halted or not grinder.moves else "left running"


def survivable_miscount(setup: Setup, typed: int) -> bool:
    """Whether the plan promises to survive this count. See controller/capture/tooth_count.py."""
    rig = memory_rig(Bench(setup, lambda: 0.0))
    offset = safe_offset(rig.stylus.free_play, StylusRules.of(rig))
    pitch = math.pi * setup.module / math.cos(math.radians(setup.helix_angle))
    return abs(typed - setup.teeth) <= safe_miscount(typed, pitch, offset)


def too_much_backlash(setup: Setup) -> bool:
    """Beyond the limit in docs/capture.md."""
    radius = setup.teeth * setup.module / math.cos(math.radians(setup.helix_angle)) / 2
    return math.radians(setup.backlash) * radius > MOST_BACKLASH_MM


@dataclass(frozen=True)
class Ordeal:
    """A run with whatever can go wrong. `spared` names a mistake that was drawn, but that nothing can survive."""

    setup: Setup
    job: dict[str, Any]
    rig: dict[str, Any]
    mistakes: tuple[str, ...]
    spared: tuple[str, ...]
    fault: str | None = None
    after_move: int = 0

    @property
    def must_succeed(self) -> bool:
        """No fault was injected, and neither a mistake nor the backlash calls for a stop."""
        low, high = self.job.get("face_z") or (-math.inf, math.inf)
        return not (self.fault or {"count", "pressed", "bent"} & set(self.mistakes)) and (
            low <= self.setup.start_z <= high and not too_much_backlash(self.setup)
        )

    def run(self) -> Trial:
        job = job_for(self.setup, **self.job)
        return run_trial(self.setup, job, fault=self.fault, after_move=self.after_move, **self.rig)


def with_mistakes(setup: Setup, names: list[str], rng: random.Random) -> Ordeal:
    job: dict[str, Any] = {}
    rig: dict[str, Any] = {}
    spared = []
    if "count" in names:
        typed = setup.teeth + rng.choice((-2, -1, 1, 2))
        if survivable_miscount(setup, typed):
            job["gear"] = {"teeth": typed, "module": setup.module}
        else:
            spared.append("count")
    if "face" in names:
        ends = [end + rng.choice((0, 1, 1)) * rng.uniform(-8, 8) for end in setup.face_z]
        # The stylus cannot feel a shoulder, so the plan asks for that end to be right, or inside the face.
        if setup.shoulder == "low" and ends[0] < setup.face_z[0]:
            ends[0] = setup.face_z[0]
            spared.append("shoulder")
        if setup.shoulder == "high" and ends[1] > setup.face_z[1]:
            ends[1] = setup.face_z[1]
            spared.append("shoulder")
        # A face that does not hold the start, or a pass, is refused before anything moves.
        if ends[0] <= setup.start_z <= ends[1] and ends[1] - ends[0] > 7:
            job["face_z"] = tuple(ends)
    elif "no face" in names and setup.shoulder == "none":
        job["face_z"] = None
    if "pressed" in names:
        setup = replace(setup, preload_error=rng.choice((rng.uniform(-0.1, 0.1), 0.1, 0.09)))
        rig["indicator"] = {"pressed": "negative" if setup.pressed == "positive" else "positive"}
    if "bent" in names:
        setup = replace(setup, c_ends_at=rng.choice((0.6, rng.uniform(0.1, 0.99))))
    return Ordeal(setup, job, rig, tuple(name for name in names if name not in spared), tuple(spared))


def on_any_machine(setup: Setup) -> Setup:
    """Half of the gears are a tight fit."""
    rng = random.Random(f"machine {setup.seed}")
    setup = rng.choice((on_grinder, on_mill))(setup)
    return tight(setup) if rng.random() < 0.5 else setup


def ordeal(seed: int) -> Ordeal:
    """Any population, perhaps another control, mistakes, a trace, and a device fault after a random move."""
    rng = random.Random(f"ordeal {seed}")
    setup = POPULATIONS[rng.choice([*POPULATIONS, "mixed", "mixed", "mixed"])](seed)
    if rng.random() < 0.2:
        setup = other_control(setup)
    if rng.random() < 0.2:
        setup = lagging(setup)
    if rng.random() < 0.1:
        setup = replace(setup, flaws=(Flaw(0.025, rng.uniform(0.1, 0.9), 0.15),))
    drawn = with_mistakes(on_any_machine(setup), [name for name in MISTAKES if rng.random() < 0.2], rng)
    options = rng.choices([{}, {"flanks": 3}, {"stations": 7}, {"trace": True, "flanks": 3}], [14, 3, 2, 1])[
        0
    ]
    fault = rng.choice(EVERY_FAULT) if rng.random() < 0.5 else None
    return replace(drawn, job=drawn.job | options, fault=fault, after_move=rng.randrange(80))


def hand_method_error(setup: Setup) -> float:
    """A flawless operator: three whole teeth, two points on each, and C to the step nearest the dial's zero.

    The points lie 9 % in from the ends of the flank, or less where that would be off a land.
    """
    bench = Bench(replace(setup, latency=0.0), lambda: 0.0)
    grinder, gear = bench.grinder, bench.gear
    low, high = setup.face_z[0] + setup.chamfers[0], setup.face_z[1] - setup.chamfers[1]
    inset = 0.09 * (high - low)
    ends = [low + inset, high - inset]
    if (wear := setup.wear) and wear.z_from > low:
        ends[0] = min(ends[0], max((low + wear.z_from) / 2, wear.z_from - wear.edge))
    if wear and wear.z_to < high:
        ends[1] = max(ends[1], min((high + wear.z_to) / 2, wear.z_to + wear.edge))
    sense = 1 if setup.hand == "right" else -1
    per_mm = sense * math.degrees(
        2 * math.sin(math.radians(setup.helix_angle)) / (setup.teeth * setup.module)
    )
    click, slopes = setup.flank * setup.step, []
    take_up = click * (10 + round(setup.backlash / setup.step))
    for number in range(3):
        tooth = round(number * setup.teeth / 3)
        while tooth * setup.flank % setup.teeth in setup.broken_teeth:
            tooth += 1
        zeros = []
        for z in (round(end, 3) for end in ends):
            # The operator's feel for the flank is taken as given. Each zero is approached from one side.
            near = setup.start_c + tooth * 360 / setup.teeth + per_mm * (z - setup.start_z)
            short = (setup.preload + setup.preload_error) / setup.gain - 0.03
            near = gear.c_pressing(gear.seated(near, z), short) - 2 * click - setup.flank * setup.backlash
            axes = grinder.read()
            bench.stylus.retracted = True
            grinder.turn_handwheels((near - take_up - axes["c"] + 180) % 360 - 180, z - axes["z"])
            grinder.turn_handwheels(take_up)
            bench.stylus.lower(0.0, "flank")
            dial = []
            while len(dial) < 5 + (0.06 / math.radians(gear.radius) + 2 * setup.backlash) / setup.step:
                dial.append(
                    (abs(round(bench.shown(), 3)), near + (grinder.read()["c"] - near + 180) % 360 - 180)
                )
                grinder.turn_handwheels(click)
            zeros.append((z, min(dial)[1]))
        slopes.append((zeros[0][1] - zeros[1][1]) / (zeros[0][0] - zeros[1][0]))
    sine = sense * math.radians(float(np.mean(slopes))) * setup.teeth * setup.module / 2
    return math.degrees(math.asin(sine)) - setup.helix_angle


@dataclass(frozen=True)
class TraceErrors:
    """The largest of the three flanks' errors, in µm."""

    slope: float
    form: float
    crowning: float
    fewest_points: int
    cycle_s: float


def _metal(bench: Bench, tooth: int, z: float) -> float:
    """What stands proud of a flawless helix on this tooth, as it is mounted."""
    setup = bench.setup
    per_mm = math.degrees(math.tan(math.radians(setup.helix_angle)) / bench.gear.radius)
    c_deg = (
        setup.start_c
        + tooth * 360 / setup.teeth
        + per_mm * (z - setup.start_z) * (1 if setup.hand == "right" else -1)
    )
    touching = bench.gear.c_pressing(bench.gear.seated(c_deg, z), 0.0)
    return setup.flank * math.radians(c_deg - touching) * bench.gear.radius


def trace_errors(seed: int) -> TraceErrors:
    """A lagging standard bench, crowned by up to 12 µm and up to 0.02° off its nominal."""
    rng = random.Random(f"trace {seed}")
    setup = lagging(
        standard(
            seed,
            crowning=rng.uniform(0, 0.012),
            flank=rng.choice((1, -1)),
            hand=rng.choice(("left", "right")),
        )
    )
    true, nominal = math.radians(setup.helix_angle), setup.helix_angle + rng.uniform(-0.02, 0.02)
    gear = {"teeth": setup.teeth, "module": setup.module, "helix_angle": nominal}
    trial = run_trial(setup, job_for(setup, trace=True, gear=gear, flanks=3))
    assert trial.result is not None, trial.error
    to_um = 1000 * math.cos(math.atan(math.tan(math.radians(20)) / math.cos(true)))
    off_nominal = 80 * (math.sin(true) - math.sin(math.radians(nominal))) / math.cos(true) * to_um
    # More metal at high Z steepens one side of a right-hand tooth, and flattens the other.
    steepens = -setup.flank * (1 if setup.hand == "right" else -1)
    across = np.linspace(-0.9, 0.9, 400)
    errors = []
    for flank, tooth in zip(trial.result.trace.flanks, THREE_TEETH, strict=True):
        metal = to_um * np.array([_metal(trial.bench, tooth, 280 + 40 * x) for x in across])
        line = np.polyfit(across, metal, 1)
        errors.append(
            (
                flank.slope_um - off_nominal - steepens * 2 * line[0],
                flank.form_um - np.ptp(metal - np.polyval(line, across)),
                flank.crowning_um + np.polyfit(across, metal, 2)[0],
            )
        )
    fewest = min(len(flank.z_mm) for flank in trial.result.trace.flanks)
    return TraceErrors(*np.abs(errors).max(axis=0).tolist(), fewest, trial.bench.cycle_s)
