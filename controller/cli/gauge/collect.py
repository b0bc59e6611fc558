"""`leadzero collect`: gather a plant's stations into one store."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from leadzero.controller.cli.common import JsonFlag, StoreOption, print_json, store_to_read
from leadzero.controller.cli.interrupts import run_until_interrupted
from leadzero.controller.errors import InputError
from leadzero.controller.records.store import Store

app = typer.Typer(name="collect")


@app.callback(invoke_without_command=True)
def collect(
    context: typer.Context,
    config: Annotated[
        Path | None, typer.Option(help="A file with a broker table, such as a station's.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many new results are in.")] = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Gather the results of all stations from an MQTT broker into one store."""
    if context.invoked_subcommand:
        if config or count or store or as_json:
            raise InputError(f"Put the options after `{context.invoked_subcommand}`.")
        return
    from leadzero.controller.config.station import load_broker
    from leadzero.controller.gauge.store_worker import StoreWorker
    from leadzero.controller.plant.collector import Collector

    if config is None:
        raise InputError("Give --config a file with a [broker] table. `leadzero collect setup` writes one.")
    broker = load_broker(config)
    with Store(store) as records, StoreWorker(records) as worker:
        collector = Collector(broker, worker, lambda text: print(text, file=sys.stderr, flush=True))
        try:
            run_until_interrupted(collector.run(count))
        finally:
            tally = asdict(collector.tally)
            if as_json:
                print_json(tally)
            elif collector.listening.is_set():
                line = "{results} results, {voids} voided, {notices} notices, {repeats} repeats, {set_aside} set aside."
                print(line.format(**tally))


@app.command()
def setup(
    folder: Annotated[Path, typer.Argument(help="A new folder for the broker's files.")],
    host: Annotated[
        list[str] | None, typer.Option(help="This PC's name or address for stations. Default: this PC only.")
    ] = None,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8883,
) -> None:
    """Write the files for a Mosquitto broker with TLS and a login."""
    from leadzero.controller.plant.broker_setup import write_broker_folder

    settings = write_broker_folder(folder, host or (), port)
    print(f'Start the broker:  mosquitto -c "{settings}"')
    print(f'Then collect:      leadzero collect --config "{settings.with_name("broker.toml")}"')
    print("Copy the [broker] table of broker.toml into each station file, with broker.crt beside it.")


@app.command("set-aside")
def set_aside(
    limit: Annotated[int, typer.Option(min=1, max=100_000, help="The most to show, newest first.")] = 30,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the malformed messages that were set aside, and why."""
    from leadzero.controller.cli.gauge.records import show_table, shown_time
    from leadzero.controller.records.gauge_outbox import list_set_aside

    with store_to_read(store) as records:
        found = list_set_aside(records, limit)
    if as_json:
        texts = [asdict(each) | {"payload": each.payload.decode(errors="backslashreplace")} for each in found]
        print_json({"messages": texts})
    else:
        show_table(("Time", "Topic", "Reason"), ((shown_time(m.time), m.topic[:60], m.reason) for m in found))
