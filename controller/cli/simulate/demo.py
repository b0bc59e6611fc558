"""`leadzero demo`: the real drivers against the simulators, on loopback."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption
from leadzero.controller.cli.simulate import bench_options as bench_flags
from leadzero.controller.cli.simulate.gauge_demo import demo_gauge
from leadzero.controller.cli.simulate.guided_demo import demo_guided

app = typer.Typer(name="demo")
app.command("gauge")(demo_gauge)
app.command("guided")(demo_guided)


@app.callback(invoke_without_command=True)
def demo(
    context: typer.Context,
    machine: Annotated[
        Literal["opcua", "modbus", "grbl"], typer.Option(help="The machine's protocol.")
    ] = "opcua",
    teeth: bench_flags.Teeth = 65,
    module: bench_flags.Module = "5",
    helix_angle: bench_flags.HelixAngle = "13",
    hand: bench_flags.Hand = "left",
    indicator: bench_flags.Protocol = "mitutoyo",
    seed: bench_flags.Seed = 0,
    speed: bench_flags.Speed = 20,
    fault: bench_flags.Fault = None,
    after_move: bench_flags.AfterMove = 0,
    worn: bench_flags.Worn = False,
    conditions: bench_flags.Conditions = None,
    on: bench_flags.On = None,
    changes: bench_flags.Changes = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Capture a simulated gear's lead over real protocols, with no hardware."""
    if context.invoked_subcommand:
        return
    from leadzero.controller.cli.interrupts import run_until_interrupted
    from leadzero.controller.cli.measure.machine_run import at_the_terminal
    from leadzero.controller.cli.measure.run import report
    from leadzero.controller.connect.rig import RigDevices
    from leadzero.controller.connect.simulated import job_for, memory_rig, on_the_wire, reseater, with_truth
    from leadzero.controller.measure.procedure import Operator
    from leadzero.controller.measure.procedures import make_order
    from leadzero.controller.records.store import Store
    from leadzero.simulators.grbl import GrblControl

    setup = bench_flags.make_setup(teeth, module, helix_angle, hand, indicator, seed, changes, on)
    setup = bench_flags.used(setup, worn, conditions)
    bench = bench_flags.make_bench(setup, speed)
    control = GrblControl(bench) if machine == "grbl" else None
    bench_flags.inject(bench, fault, after_move)
    order = make_order("capture", job_for(setup, part="demo"), memory_rig(bench, control))

    async def run(records: Store, operator: Operator) -> Any:
        async with on_the_wire(bench, machine, control=control) as rig:
            watched = Operator(operator.listener, ask=reseater(bench))
            return await replace(order, rig=rig).run(RigDevices(rig), records, watched)

    with Store(store) as records, at_the_terminal(order, yes=True) as operator:
        result = run_until_interrupted(run(records, operator))
    report("capture", with_truth(result, bench), as_json=as_json, inch=inch)
