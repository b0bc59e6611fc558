"""The options of the commands that measure flanks."""

from pathlib import Path
from typing import Annotated

import typer

from leadzero.controller.config.quantities import parse_stretches
from leadzero.controller.errors import InputError

Config = Annotated[Path, typer.Option("--config", metavar="RIG", help="The rig file.")]
FaceZ = Annotated[
    tuple[str, str] | None,
    typer.Option(
        "--face-z", metavar="LOW HIGH", help="Z at the two ends of the face. Left out, they are found."
    ),
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Start without asking.")]
Flanks = Annotated[
    int | None, typer.Option("--flanks", help="How many teeth to measure; usually 6, and 3 by hand.")
]
Stations = Annotated[
    int | None, typer.Option("--stations", help="Stop and read at this many stations, never on the move.")
]
Blocked = Annotated[
    str,
    typer.Option("--blocked", metavar="low|high|both", help="Where a shoulder blocks the end of the face."),
]
Until = Annotated[
    str | None,
    typer.Option("--until", metavar="ANGLE", help="Measure more teeth until the uncertainty is below this."),
]
Trust = Annotated[
    list[str] | None,
    typer.Option(
        "--trust", metavar="LOW..HIGH", help="Measure the lead only from this stretch of Z. Can be repeated."
    ),
]
NominalLead = Annotated[
    str | None,
    typer.Option("--lead", metavar="LENGTH", help="A nominal or a master's lead, to compare with."),
]
Name = Annotated[str, typer.Option("--name", help="The part's name in the record.")]
Traffic = Annotated[
    Path | None, typer.Option("--record", metavar="FILE", help="Record the traffic, for a bug report.")
]


def trusted(typed: list[str] | None) -> tuple[tuple[float, float], ...]:
    try:
        return parse_stretches(typed or [])
    except InputError as error:
        raise InputError(f"--trust: {error}") from None
