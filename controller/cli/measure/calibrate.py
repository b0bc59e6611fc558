"""`leadzero calibrate`."""

from typing import Annotated, Any

import typer

from leadzero.controller.cli.common import JsonFlag, StoreOption, print_json, terminal
from leadzero.controller.cli.gear_options import with_gear
from leadzero.controller.cli.measure import job_options as options
from leadzero.controller.config.errors import FieldError
from leadzero.controller.errors import InputError

app = typer.Typer()


@app.command("calibrate")
@with_gear
def calibrate_command(
    gear_fields: dict[str, Any],
    part_name: str,
    config: options.Config,
    uncertainty: Annotated[
        str,
        typer.Option(
            metavar="LENGTH", help="The certificate's 95 % uncertainty of helix slope, over the face."
        ),
    ],
    lead: Annotated[str | None, typer.Option(metavar="LENGTH", help="The master's certified lead.")] = None,
    record: Annotated[
        int | None,
        typer.Option("--from", metavar="ID", help="Use this stored capture of the master: nothing moves."),
    ] = None,
    face_z: options.FaceZ = None,
    yes: options.Yes = False,
    flanks: options.Flanks = 6,
    blocked: options.Blocked = "none",
    name: options.Name = "",
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Capture a master of certified --lead or --helix-angle, and store the correction in the rig file."""
    from leadzero.controller.cli.measure.run import measure
    from leadzero.controller.config.gear import PITCH_KEYS
    from leadzero.controller.config.rig.rig import add_measured, load_rig
    from leadzero.controller.measure.lead.calibration import calibrate, certificate_of, side_words
    from leadzero.controller.records.store import Store

    rig = load_rig(config)
    try:
        certificate = certificate_of(lead, gear_fields.get("helix_angle"), uncertainty)
    except FieldError as error:
        raise error.as_flags() from None
    if record is None:
        if not any(gear_fields.get(key) for key in PITCH_KEYS):
            raise InputError("Give the master's --module, --dp or --transverse-module.")
        fields = {"gear": gear_fields, "face_z": face_z, "part": name or part_name, "nominal_lead": lead}
        record = measure("capture", rig, {**fields, "flanks": flanks, "blocked": blocked}, store, yes=yes).id
    with Store(store) as db:
        found = calibrate(db, rig, record, certificate)
    add_measured(config, found)
    terminal(stderr=as_json).print(
        f"Record {record} shows that this rig tilts a flank by {found.misalignment_urad:+.1f} ± "
        f"{found.uncertainty_urad:.1f} µrad. The correction is now in {config}, and holds for "
        f"{side_words(found, rig)}."
    )
    if as_json:
        print_json(found.model_dump())
