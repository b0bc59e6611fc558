"""`leadzero gauge`: master a comparator gauge, and measure parts on it."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption, print_json
from leadzero.controller.cli.gauge import follow_up
from leadzero.controller.cli.gauge import records as gauge_records
from leadzero.controller.cli.gauge.options import (
    ConfigOption,
    OperatorOption,
    PartOption,
    TemperatureOption,
    flag_value,
    labels_from,
)
from leadzero.controller.cli.interrupts import run_until_interrupted
from leadzero.controller.config.quantities import parse_length
from leadzero.controller.errors import InputError
from leadzero.controller.records.store import Store

if TYPE_CHECKING:
    from leadzero.controller.gauge.verdicts import Labels
    from leadzero.controller.records.gauge_masters import MasterKind

app = typer.Typer(
    name="gauge", no_args_is_help=True, help="Run gauge stations: M over balls against a master."
)

ReadingOption = Annotated[str | None, typer.Option(help="The master's reading, where readings are typed.")]


@app.command()
def master(
    config: ConfigOption,
    part: PartOption = None,
    second: Annotated[
        bool, typer.Option("--second", help="It is the second master: measure the factor.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Take it even if the gauge looks empty.")] = False,
    reading: ReadingOption = None,
    operator: OperatorOption = "",
    temperature: TemperatureOption = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Zero the station on the master that is in the gauge now."""
    labels = labels_from(operator, temperature)
    _take("second" if second else "master", config, part, reading, labels, force, store, as_json)


@app.command()
def check(
    config: ConfigOption,
    part: PartOption = None,
    reading: ReadingOption = None,
    operator: OperatorOption = "",
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure the drift on the master that is in the gauge now, and name the parts that it puts in doubt."""
    _take("check", config, part, reading, labels_from(operator, None), False, store, as_json)


@app.command()
def run(
    config: Annotated[list[Path], typer.Option(help="A station file, or a folder of them. May be repeated.")],
    part: Annotated[
        list[Path] | None, typer.Option(help="The part file: one for all, or one for each.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop each station after this many parts.")] = None,
    batch: Annotated[str, typer.Option(help="The batch that the parts belong to.")] = "",
    serial: Annotated[str, typer.Option(help="The first part's serial number.")] = "",
    operator: OperatorOption = "",
    temperature: TemperatureOption = None,
    master_temperature: Annotated[
        str | None,
        typer.Option(metavar="°C", help="The master's temperature, for masterings during this run."),
    ] = None,
    store: StoreOption = None,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Give each part that is put in the gauge its M and a verdict."""
    from leadzero.controller.cli.gauge.terminal_run import TerminalRun, require_master
    from leadzero.controller.connect.indicator import open_indicators
    from leadzero.controller.gauge.job import load_job
    from leadzero.controller.gauge.station import Station
    from leadzero.controller.gauge.store_worker import StoreWorker

    files = [file for path in config for file in (sorted(path.glob("*.toml")) if path.is_dir() else [path])]
    parts: list[Path | None] = [*part] if part else [None]
    if not files:
        raise InputError(f"{config[0]} holds no station file. Their names end in .toml.")
    if len(parts) not in (1, len(files)):
        raise InputError(
            f"There are {len(files)} stations and {len(parts)} parts. Give one --part, or one each."
        )
    jobs = [load_job(file, parts[index % len(parts)]) for index, file in enumerate(files)]
    if serial and len(jobs) > 1:
        raise InputError("--serial is for one station. Among several, type 'NAME: serial S' while they run.")
    labels = labels_from(operator, temperature, batch, serial, master_temperature)
    with Store(store) as records, StoreWorker(records) as worker:
        require_master(records, jobs, as_json, labels)
        terminal_run = TerminalRun(jobs, as_json=as_json, inch=inch)
        stations = [Station(job, worker, terminal_run.show, count=count, labels=labels) for job in jobs]
        run_until_interrupted(terminal_run.run(stations, open_indicators))


@app.command()
def send(config: ConfigOption, store: StoreOption = None) -> None:
    """Send what waits in a stopped station's outbox to its broker."""
    from leadzero.controller.config.station import load_station
    from leadzero.controller.gauge.runner import own_station
    from leadzero.controller.gauge.store_worker import StoreWorker
    from leadzero.controller.plant.publisher import send_outbox

    file = load_station(config)
    if file.broker is None:
        raise InputError(f"{config} names no broker. Add a [broker] table with its url.")
    with (
        Store(store) as records,
        StoreWorker(records) as worker,
        own_station(records.path, file.station.name),
    ):
        sent = run_until_interrupted(send_outbox(file.broker, worker, file.station.name, file.simulated))
    print(f"{sent['results']} messages were waiting, and the broker has them all.")
    if sent["notices"]:
        print(
            f"It also has the {sent['notices']} notices of masterings, alarms and doubts that were waiting."
        )


app.add_typer(gauge_records.app)
app.add_typer(follow_up.app)


def _take(
    kind: "MasterKind",
    config: Path,
    part: Path | None,
    typed: str | None,
    labels: "Labels",
    force: bool,
    store: Path | None,
    as_json: bool,
) -> None:
    from leadzero.controller.connect.indicator import open_indicators
    from leadzero.controller.gauge.actions import checked_reading
    from leadzero.controller.gauge.job import load_job
    from leadzero.controller.gauge.mastering import load_zero, take_master
    from leadzero.controller.gauge.runner import read_steady
    from leadzero.drivers.protocols import Reading

    job = load_job(config, part)
    value = flag_value(
        "--reading", typed, lambda text: checked_reading(parse_length(text, job.typed_unit_mm))
    )
    if (value is None) == (job.trigger == "typed"):
        raise InputError('--reading goes with trigger = "typed" under [station]. Give both or neither.')
    for warning in job.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    with Store(store) as records:
        if job.trigger == "button":
            print("Press the gauge's data button.", file=sys.stderr, flush=True)
        if value is None:
            zero = load_zero(records, job)
            reading = run_until_interrupted(read_steady(job, open_indicators, zero.factor if zero else None))
        else:
            reading = Reading(value, job.typed_resolution_mm, 0.0)
        taken = take_master(
            records,
            job,
            kind,
            reading,
            operator=labels.operator,
            temperature_c=labels.temperature_c,
            force=force,
        )
    print(taken.text, file=sys.stderr if as_json else sys.stdout)
    if as_json:
        print_json(gauge_records.master_json(taken.master, taken.suspects))
