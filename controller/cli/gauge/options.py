"""Options that the gauge, spc and msa commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.config.quantities import parse_length, parse_number
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from leadzero.controller.gauge.verdicts import Labels

ConfigOption = Annotated[Path, typer.Option("--config", help="The station file.")]
PartOption = Annotated[
    Path | None, typer.Option("--part", help="The part file, unless the station names one.")
]
OperatorOption = Annotated[str, typer.Option(help="Who is measuring.")]
TemperatureOption = Annotated[
    str | None, typer.Option(metavar="°C", help="The pieces' temperature, to correct M to 20 °C.")
]
StationFilter = Annotated[str | None, typer.Option("--station", help="Only this station.")]
PartFilter = Annotated[str | None, typer.Option("--part", help="Only this part: its name, or its file.")]
BatchFilter = Annotated[str | None, typer.Option("--batch", help="Only this batch.")]
ColumnOption = Annotated[
    str | None, typer.Option(help="The heading of the file's readings, if it is unclear.")
]
SheetOption = Annotated[str | None, typer.Option(help="The workbook's sheet, if several hold readings.")]
SinceOption = Annotated[str | None, typer.Option(help="From this local day or time, such as 2026-03-01.")]
UntilOption = Annotated[str | None, typer.Option(help="Up to this local time, or through this day.")]


def flag_value(flag: str, text: str | None, parse: Callable[[str], float] = parse_length) -> float | None:
    try:
        return None if text is None else parse(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def labels_from(
    operator: str,
    temperature: str | None,
    batch: str = "",
    serial: str = "",
    master_temperature: str | None = None,
) -> "Labels":
    from leadzero.controller.gauge.actions import checked_temperature, checked_text
    from leadzero.controller.gauge.verdicts import Labels

    def celsius(text: str) -> float:
        return checked_temperature(parse_number(text))

    return Labels(
        checked_text("serial", serial),
        checked_text("batch", batch),
        checked_text("operator", operator),
        flag_value("--temperature", temperature, celsius),
        flag_value("--master-temperature", master_temperature, celsius),
    )


def part_name(given: str | None) -> str | None:
    if given and given.lower().endswith(".toml"):
        from leadzero.controller.config.part import load_part

        return load_part(given).name
    return given
