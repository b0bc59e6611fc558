"""Options that the gauge, spc and msa commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.config.quantities import parse_length, parse_number
from leadzero.controller.config.tables import Column, load_table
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


def value_column(name: str | None) -> Column:
    return Column(name, "length") if name else Column("value", "length", ("values", "m", "measurement"))


def read_values(file: Path, column: str | None) -> list[float]:
    """One column of a table, or a bare list of numbers. Rows that an export marks as void are left out."""
    wanted = value_column(column)
    rows = load_table(file, [wanted, Column("voided", "text", required=False)], headerless=not column).rows
    return [row[wanted.name] for row in rows if not row["voided"]]
