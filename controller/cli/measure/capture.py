"""`leadzero capture`."""

from pathlib import Path
from typing import Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption
from leadzero.controller.cli.gear_options import with_gear
from leadzero.controller.cli.measure import job_options as options
from leadzero.controller.config.gear import GearToMeasure

app = typer.Typer()


@app.command("capture")
@with_gear
def capture(
    gear: GearToMeasure,
    part_name: str,
    config: Annotated[Path | None, typer.Option("--config", metavar="RIG", help="The rig file.")] = None,
    face_z: options.FaceZ = None,
    yes: options.Yes = False,
    guided: Annotated[
        bool, typer.Option("--guided", help="Turn the handwheels yourself, on any rig.")
    ] = False,
    dial: Annotated[
        bool, typer.Option("--dial", help="Guided, with a dial: press Enter at its zero.")
    ] = False,
    typed: Annotated[
        bool, typer.Option("--typed", help="Guided, with positions that you type. Needs no rig file.")
    ] = False,
    flanks: options.Flanks = None,
    stations: options.Stations = None,
    blocked: options.Blocked = "none",
    until: options.Until = None,
    trust: options.Trust = None,
    lead: options.NominalLead = None,
    name: options.Name = "",
    traffic: options.Traffic = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Find a gear's lead, helix angle and hand. Rest the stylus on a flank first."""
    from leadzero.controller.cli.measure.run import measure, report
    from leadzero.controller.config.rig.rig import load_rig
    from leadzero.controller.errors import InputError
    from leadzero.controller.measure.guided.job import mode_for
    from leadzero.controller.measure.procedures import PROCEDURES, kinds_for

    if config is None and not typed:
        raise InputError("Give the rig file with --config. `leadzero init` writes one.")
    rig = load_rig(config) if config else None
    kind = kinds_for(rig, by_hand=guided or dial or typed)[0]
    given: dict[str, object] = {
        "gear": gear,
        "face_z": face_z,
        "part": name or part_name,
        "nominal_lead": lead,
        "trust": trust or (),
    }
    given |= {"flanks": flanks, "stations": stations, "until": until, "blocked": blocked}
    given["mode"] = mode_for(rig, dial=dial, typed=typed)
    fields = {key: value for key, value in given.items() if key in PROCEDURES[kind].job.model_fields}
    report(
        kind,
        measure(kind, rig, fields, store, yes=yes, traffic=traffic, inch=inch),
        as_json=as_json,
        inch=inch,
    )
