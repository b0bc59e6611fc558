"""The options that set up a simulated bench."""

import difflib
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from leadzero.controller.config.quantities import shown
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from leadzero.simulators.bench import Bench
    from leadzero.simulators.setup import Setup

_PANEL = "Simulated bench"


def _option(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel=_PANEL)


Teeth = Annotated[int, _option("--teeth", "Number of teeth.")]
Module = Annotated[str, _option("--module", "Normal module.", "MM")]
HelixAngle = Annotated[str, _option("--helix-angle", "The true helix angle.", "ANGLE")]
Hand = Annotated[str, _option("--hand", "The true hand.", "left|right")]
Protocol = Annotated[str, _option("--indicator", "The indicator's protocol, such as sylvac.")]
Seed = Annotated[int, _option("--seed", "Chooses the gear's errors and the noise.")]
Speed = Annotated[
    float,
    typer.Option(
        "--speed", min=0.1, max=1000, help="How much faster than real time.", rich_help_panel=_PANEL
    ),
]
Fault = Annotated[str | None, _option("--fault", "A fault to inject, such as held or disconnected.")]
AfterMove = Annotated[int, _option("--after-move", "Inject the fault after this many moves.")]
Worn = Annotated[bool, _option("--worn", "A gear that is worn in a band, from 0.01 to 0.03 mm deep.")]
Conditions = Annotated[
    list[str] | None,
    _option(
        "--condition",
        "A used gear of the field bench, chosen by --seed: hardened, worn, worn-to-one-end or rough. Can be repeated.",
        "NAME",
    ),
]
On = Annotated[
    Literal["grinder", "mill"] | None,
    _option("--on", "A machine with errors of its own, chosen by --seed. Left out, its axes are perfect."),
]
Changes = Annotated[
    list[str] | None,
    _option("--set", "Any other setting of the bench, such as wobble_rad=0.0005.", "KEY=VALUE"),
]


def make_setup(
    teeth: int,
    module: str,
    helix_angle: str,
    hand: str,
    protocol: str,
    seed: int,
    changes: list[str] | None,
    on: str | None = None,
) -> "Setup":
    from pydantic import TypeAdapter, ValidationError

    from leadzero.controller.config.files import parse_toml
    from leadzero.controller.config.quantities import parse_angle, parse_length
    from leadzero.simulators.populations import MACHINES
    from leadzero.simulators.setup import Setup

    given = {"teeth": teeth, "module": parse_length(module), "helix_angle": parse_angle(helix_angle)}
    given |= {"hand": hand, "protocol": protocol, "seed": seed}  # type: ignore[dict-item]
    known = [field.name for field in fields(Setup)]
    for change in changes or ():
        key, _, value = (part.strip() for part in change.partition("="))
        if key not in known:
            near = difflib.get_close_matches(key, known, 1)
            hint = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(known)}."
            raise InputError(f"--set: the bench has no setting {key!r}. {hint}")
        given |= parse_toml(f'{key} = "{value}"' if value.isalpha() else f"{key} = {value}", "--set")
    try:
        setup = TypeAdapter(Setup).validate_python(given)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = (
            problem.get("ctx", {}).get("error") or f"Simulated bench: {problem['loc'][0]}: {problem['msg']}."
        )
        raise InputError(str(cause)) from None
    return replace(MACHINES[on](setup), **{key: getattr(setup, key) for key in given}) if on else setup


def used(setup: "Setup", worn: bool, conditions: list[str] | None) -> "Setup":
    from leadzero.simulators.populations import CONDITIONS, plainly_worn

    if unknown := set(conditions or ()) - CONDITIONS.keys():
        raise InputError(
            f"--condition: there is no {shown(min(unknown))}. Choose from {', '.join(CONDITIONS)}."
        )
    if worn + bool(setup.wear) + len({name for name in conditions or () if name.startswith("worn")}) > 1:
        raise InputError(
            "The gear can be worn in one way only. Give one of --worn, --condition and --set wear."
        )
    for name, change in CONDITIONS.items():
        if name in (conditions or ()):
            setup = change(setup)
    return plainly_worn(setup) if worn else setup


def make_bench(setup: "Setup", speed: float) -> "Bench":
    import time

    from leadzero.simulators.bench import Bench

    try:
        return Bench(setup, time.perf_counter, speed)
    except ValueError as error:
        raise InputError(str(error)) from None


def inject(bench: "Bench", fault: str | None, after_move: int) -> None:
    try:
        if fault:
            bench.inject(fault, after_move)
    except ValueError as error:
        raise InputError(str(error)) from None
