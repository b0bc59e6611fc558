"""The flags that search by a piece of a name, in any letter case."""

from typing import Annotated

import typer


def _piece(of: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        metavar="TEXT", help=f"A piece of {of}, in any letter case."
    )
    return option


AnyPiece = Annotated[str | None, _piece("the part, batch, serial or station")]
PartPiece = Annotated[str | None, _piece("the part's name")]
BatchPiece = Annotated[str | None, _piece("the batch's name")]
SerialPiece = Annotated[str | None, _piece("the serial")]
StationPiece = Annotated[str | None, _piece("the station's name")]
