"""`leadzero runout`."""

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption
from leadzero.controller.cli.measure import job_options as options

app = typer.Typer()


@app.command("runout")
def runout(
    config: options.Config,
    yes: options.Yes = False,
    name: options.Name = "",
    traffic: options.Traffic = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Indicate a bore or a journal through one turn of C, and say how to true the gear."""
    from functools import partial

    from leadzero.controller.config.rig.rig import load_rig
    from leadzero.controller.measure.runout import run_runout, runout_plan

    rig = load_rig(config)
    run = partial(run_runout, rig, part=name)
    result = options.run_on_rig(rig, runout_plan(rig), run, store, yes=yes, traffic=traffic)
    options.report(result, as_json=as_json, inch=inch)
