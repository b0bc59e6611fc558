"""`leadzero demo guided`: a simulated operator at the handwheels."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption
from leadzero.controller.cli.simulate import bench_options as bench_flags


def demo_guided(
    mode: Annotated[
        Literal["live", "dial", "typed"],
        typer.Option(help="A digital indicator, a mechanical dial, or a dial and typed positions."),
    ] = "live",
    teeth: bench_flags.Teeth = 65,
    module: bench_flags.Module = "5",
    helix_angle: bench_flags.HelixAngle = "13",
    hand: bench_flags.Hand = "left",
    indicator: bench_flags.Protocol = "mitutoyo",
    seed: bench_flags.Seed = 0,
    speed: bench_flags.Speed = 40,
    worn: bench_flags.Worn = False,
    conditions: bench_flags.Conditions = None,
    on: bench_flags.On = None,
    changes: bench_flags.Changes = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Watch a simulated operator capture a lead at the handwheels."""
    import asyncio
    import time

    from leadzero.controller.cli.measure.guided_screen import GuidedScreen
    from leadzero.controller.cli.measure.run import report
    from leadzero.controller.connect.simulated import job_for, memory_rig, run_with_operator, with_truth
    from leadzero.controller.errors import InputError, SafetyStop
    from leadzero.controller.measure.procedure import Operator
    from leadzero.controller.measure.procedures import make_order
    from leadzero.controller.records.store import Store
    from leadzero.simulators.bench import Bench
    from leadzero.simulators.virtual_time import run_on_virtual_time

    setup = bench_flags.make_setup(teeth, module, helix_angle, hand, indicator, seed, changes, on)
    setup = bench_flags.used(setup, worn, conditions)
    job = job_for(setup, "guided", mode=mode, part="demo")
    screen = GuidedScreen(f"A simulated operator is at work, {speed:g} times as fast.", inch=inch, brief=True)

    async def keep_pace(bench: Bench) -> None:
        began = time.perf_counter()
        while True:
            await asyncio.sleep(0.5)
            # Only holding up the whole loop slows virtual time.
            time.sleep(max(0.0, began + bench.now() / speed - time.perf_counter()))  # noqa: ASYNC251

    async def run(records: Store) -> Any:
        try:
            bench = Bench(setup, asyncio.get_running_loop().time)
        except ValueError as error:
            raise InputError(str(error)) from None
        pace = asyncio.create_task(keep_pace(bench))
        try:
            async with asyncio.timeout(4 * 3600):
                order = make_order("guided", job, memory_rig(bench))
                result = await run_with_operator(bench, order, records, Operator(screen))
        except TimeoutError:
            raise SafetyStop("The simulated operator gave up on this bench. Try other settings.") from None
        finally:
            pace.cancel()
        return replace(with_truth(result, bench), machine_writes=bench.grinder.writes)

    with Store(store) as records, screen.showing(()):
        result = run_on_virtual_time(run(records))
    report("guided", result, as_json=as_json, inch=inch)
