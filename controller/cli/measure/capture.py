"""`leadzero capture`."""

from pathlib import Path
from typing import Annotated, Any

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
    from leadzero.controller.config.rig.rig import load_rig
    from leadzero.controller.errors import InputError
    from leadzero.controller.measure.guided.job import mode_for

    if config is None and not typed:
        raise InputError("Give the rig file with --config. `leadzero init` writes one.")
    rig = load_rig(config) if config else None
    mode = mode_for(rig, dial=dial, typed=typed)
    fields: dict[str, Any] = {"gear": gear, "face_z": face_z, "part": name or part_name, "nominal_lead": lead}
    fields |= {"flanks": flanks, "stations": stations, "until": until, "trust": trust or ()}
    by_hand = guided or dial or typed or (rig and rig.indicator and rig.indicator.mechanical)
    if rig and rig.machine.automatic and not by_hand:
        result = options.measure(
            rig, options.make_job(**fields, blocked=blocked), store, yes=yes, traffic=traffic
        )
    else:
        from leadzero.controller.cli.measure.guided import capture_guided

        result = capture_guided(rig, fields | {"mode": mode}, store, traffic=traffic, inch=inch)
    options.report(result, as_json=as_json, inch=inch)
