"""`leadzero init`"""

from pathlib import Path
from typing import Annotated

import typer

from leadzero.controller.cli.common import JsonFlag, print_json
from leadzero.controller.errors import InputError

app = typer.Typer()


@app.command("init")
def init(
    profile: Annotated[str | None, typer.Argument(help="Leave it out to list the profiles.")] = None,
    folder: Annotated[Path, typer.Option(help="Where to write the files.")] = Path(),
    url: Annotated[str | None, typer.Option(help="The machine's address.")] = None,
    automatic: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LOW HIGH", help="Let leadzero move the machine, within these limits of Z."),
    ] = None,
    axes: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="C Z", help="The machine's letters for the rotary axis, and the one along it."),
    ] = None,
    inch_machine: Annotated[
        bool, typer.Option("--inch-machine", help="The control counts in inches.")
    ] = False,
    c_reversed: Annotated[
        bool, typer.Option("--c-reversed", help="One of C and Z runs against ISO 841.")
    ] = False,
    indicator: Annotated[str | None, typer.Option(help="The indicator's protocol.")] = None,
    port: Annotated[str | None, typer.Option(help="The indicator's port.")] = None,
    ball: Annotated[
        str | None, typer.Option(metavar="DIAMETER", help="The diameter of the stylus's ball.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a commented rig or station file, a part file, and the machine's program."""
    from leadzero.controller.config.profiles import PROFILES, Choices, fitted, write_files
    from leadzero.controller.config.quantities import parse_length

    def length(flag: str, typed: str) -> float:
        try:
            return parse_length(typed)
        except InputError as error:
            raise InputError(f"{flag}: {error}") from None

    limits = (length("--automatic", automatic[0]), length("--automatic", automatic[1])) if automatic else None
    diameter = None if ball is None else length("--ball", ball)
    choices = Choices(url, limits, inch_machine, c_reversed, indicator, port, axes, diameter)
    if profile is None:
        if choices != Choices():
            raise InputError(f"Name a profile: one of {', '.join(PROFILES)}.")
        if as_json:
            print_json({"profiles": {name: each.title for name, each in PROFILES.items()}})
            return
        print("Run `leadzero init PROFILE` with one of:")
        for name, each in PROFILES.items():
            print(f"  {name:<11}{each.title}")
        return
    written = write_files(folder, fitted(profile.strip().lower(), choices), force=force)
    if as_json:
        print_json({"files": [str(path) for path in written]})
        return
    for path in written:
        print(f"Wrote {path}")
    if diameter is None and written[0].name == "rig.toml":
        print("The stylus's ball is taken to have a diameter of 2 mm. For another, give --ball.")
    config = f'"{written[0]}"' if " " in str(written[0]) else written[0]
    print(f"Read {written[0].name} and correct it for your shop. Then: leadzero check --config {config}")
