"""Seeded gears as shops mount them: the standard bench, the field bench's populations, and imperfect machines."""

import math
import random
from collections.abc import Callable
from dataclasses import replace

from leadzero.simulators.setup import Setup, Wear

Change = Callable[[Setup], Setup]

WORM_RATIOS = 40, 60, 72, 90, 180
_DIRECT_DRIVE_POLES = 22, 44, 66, 88, 132
_ARCSEC = 1 / 3600
_LEVER_FRICTION = 0.0007


def _random(name: str, setup: Setup) -> random.Random:
    return random.Random(f"{name} {setup.seed}")


def newly_ground(seed: int) -> Setup:
    """The standard bench, with a helix of 12° to 14°."""
    return Setup(seed=seed, helix_angle=random.Random(seed).uniform(12, 14))


def random_setup(seed: int) -> Setup:
    """Any new gear: 12 to 200 teeth, module 1.5 to 12, 0 to 45°, set up any way round, started anywhere."""
    rng = random.Random(f"setup {seed}")
    module = math.exp(rng.uniform(math.log(1.5), math.log(12)))
    helix_angle = rng.choices([rng.uniform(0, 45), rng.uniform(0, 1), 0.0, 45.0], [17, 1, 1, 1])[0]
    low = round(rng.uniform(-200, 400), 3)
    high = round(low + min(200, max(12, module * rng.uniform(5, 20))), 3)
    return replace(
        Setup(seed=seed),
        teeth=rng.randint(12, 200),
        module=round(module, 3),
        helix_angle=helix_angle,
        hand=rng.choice(("left", "right")),
        face_z=(low, high),
        shoulder=rng.choices(("none", "low", "high"), [4, 1, 1])[0],
        start_c=round(rng.choice([rng.uniform(0, 359.9), rng.uniform(-1, 1) % 359.999]), 3),
        start_z=round(rng.uniform(low + 1.5, high - 1.5), 3),
        z_limits=(low - 15, high + 15),
        flank=rng.choice((1, -1)),
        protocol=rng.choice(("mitutoyo", "sylvac")),
        pressed=rng.choice(("positive", "negative")),
        gain=rng.uniform(0.94 * math.cos(math.radians(helix_angle)), 1.0),
        preload_error=rng.uniform(-0.1, 0.1),
    )


def _flank_ends(setup: Setup) -> tuple[float, float]:
    return setup.face_z[0] + setup.chamfers[0], setup.face_z[1] - setup.chamfers[1]


def _started_anywhere(setup: Setup, rng: random.Random) -> Setup:
    low, high = _flank_ends(setup)
    return replace(setup, start_z=round(rng.uniform(low + 1.5, high - 1.5), 3))


def hardened(setup: Setup) -> Setup:
    rng = _random("hardened", setup)
    return replace(setup, tooth_slope_error=rng.uniform(0.002, 0.008), twice_a_turn=rng.uniform(0, 0.01))


def worn(setup: Setup, lands: int = 2) -> Setup:
    """A band over 40 to 80 % of the flank. Each land has 10 % of it or more, not counting a chamfer."""
    rng = _random("worn", setup)
    low, high = _flank_ends(setup)
    share = rng.uniform(0.4, 0.8)
    if lands == 2:
        begins = rng.uniform(0.1, 0.9 - share)
        z_from, z_to = (low + part * (high - low) for part in (begins, begins + share))
    elif rng.random() < 0.5:
        z_from, z_to = setup.face_z[0] - 1, low + share * (high - low)
    else:
        z_from, z_to = high - share * (high - low), setup.face_z[1] + 1
    deepest = math.exp(rng.uniform(math.log(0.005), math.log(0.15)))
    depths = [deepest, max(0.005, deepest / rng.uniform(1, 3))]
    rng.shuffle(depths)
    return _started_anywhere(replace(setup, wear=Wear(z_from, z_to, depths[0], depths[1])), rng)


def plainly_worn(setup: Setup) -> Setup:
    """On the standard gear: from Z 251 to 309, by 0.01 rising to 0.03 mm."""
    low, high = _flank_ends(setup)
    land = 0.1375 * (high - low)
    return replace(setup, wear=Wear(low + land, high - land, 0.01, 0.03))


def worn_to_one_end(setup: Setup) -> Setup:
    return worn(setup, lands=1)


def rough(setup: Setup) -> Setup:
    """Hob marks, pits, chamfers of up to a module, and up to a tenth of the teeth broken off."""
    rng = _random("rough", setup)
    longest = min(setup.module, 0.2 * (setup.face_z[1] - setup.face_z[0]))
    chamfer = rng.uniform(0, longest)
    changed = replace(
        setup,
        hob_marks=0.006,
        pits=rng.randint(0, 4),
        chamfers=(chamfer, chamfer if rng.random() < 0.7 else rng.uniform(0, longest)),
        chamfer_angle=rng.choice((30.0, 45.0)),
        broken_teeth=tuple(rng.sample(range(1, setup.teeth), rng.randint(0, setup.teeth // 10))),
    )
    return _started_anywhere(changed, rng)


def other_control(setup: Setup) -> Setup:
    rng = _random("control", setup)
    return replace(
        setup,
        ramp=rng.choice((0.5, rng.uniform(0.05, 0.5))),
        publish_every=rng.choice((0.0, 0.1, 0.1)),
        override=rng.choice((1.0, 1.2, rng.uniform(0.3, 1.2))),
    )


def mixed(seed: int) -> Setup:
    """Any gear, with any of the changes above together. Half of them are worn."""
    setup = random_setup(seed)
    rng = _random("mixed", setup)
    # Rough comes first, since the lands are measured from the chamfers.
    changes: list[Change] = [rough, hardened, rng.choice((worn, worn, worn_to_one_end))]
    for change in changes:
        if rng.random() < 0.5:
            setup = change(setup)
    return setup


def on_grinder(setup: Setup) -> Setup:
    """A table error of up to 3″ for each turn of its worm, or for each pole of a direct drive."""
    rng = _random("grinder", setup)
    order = rng.choice(rng.choice((WORM_RATIOS, _DIRECT_DRIVE_POLES)))
    return replace(setup, c_error=((order, rng.uniform(0, 3) * _ARCSEC),), friction=_LEVER_FRICTION)


def on_mill(setup: Setup) -> Setup:
    """A rotary table with a worm, set up with ordinary care. Its rig file says nothing of its accuracy."""
    rng = _random("mill", setup)
    ratio, worm = rng.choice(WORM_RATIOS), rng.uniform(2, 15) * _ARCSEC
    return replace(
        setup,
        c_error=((1, rng.uniform(5, 30) * _ARCSEC), (ratio, worm), (2 * ratio, rng.uniform(0, 0.3) * worm)),
        data_sheet=None,
        backlash=rng.uniform(0, 0.02),
        misalignment_rad=rng.gauss(0, 50e-6),
        tilt_rad=rng.gauss(0, 50e-6),
        eccentricity=0.015,
        wobble_rad=100e-6,
        friction=_LEVER_FRICTION,
    )


MACHINES: dict[str, Change] = {"grinder": on_grinder, "mill": on_mill}
CONDITIONS: dict[str, Change] = {
    "rough": rough,
    "hardened": hardened,
    "worn": worn,
    "worn-to-one-end": worn_to_one_end,
}
POPULATIONS: dict[str, Callable[[int], Setup]] = {
    "newly ground": newly_ground,
    "hardened": lambda seed: hardened(newly_ground(seed)),
    "worn": lambda seed: worn(newly_ground(seed)),
    "worn to one end": lambda seed: worn_to_one_end(newly_ground(seed)),
    "rough": lambda seed: rough(newly_ground(seed)),
    "mixed": mixed,
    "other controls": lambda seed: other_control(newly_ground(seed)),
}
