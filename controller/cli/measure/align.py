"""`leadzero align`."""

from typing import Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption
from leadzero.controller.cli.measure import job_options as options

app = typer.Typer()


@app.command("align")
def align(
    config: options.Config,
    along: Annotated[
        tuple[str, str], typer.Option(metavar="LOW HIGH", help="The stretch of Z that the stylus may follow.")
    ],
    side: Annotated[
        str | None,
        typer.Option(
            metavar="ahead|behind|top",
            help="Where the stylus rests. The arbor's top moves towards `ahead` as C rises. "
            "Left out, it is the side from which the next capture's flank presses the stylus.",
        ),
    ] = None,
    taper: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The arbor's diameter at HIGH, less that at LOW.")
    ] = None,
    diameter: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The arbor's, for the record.")
    ] = None,
    yes: options.Yes = False,
    name: options.Name = "",
    traffic: options.Traffic = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Measure Z against C on a ground arbor, and keep the result in the rig file. Later leads are corrected by it."""
    from leadzero.controller.cli.measure.run import measure, report
    from leadzero.controller.config.rig.rig import load_rig

    fields = {"part": name, "along": along, "side": side, "taper": taper, "diameter": diameter}
    result = measure("align", load_rig(config), fields, store, yes=yes, traffic=traffic)
    report("align", result, as_json=as_json, inch=inch)
