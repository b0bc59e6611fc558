"""Opens what a guided capture reads: a real rig, or a simulated bench with an operator at it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from leadzero.controller.config.files import validate
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.indicator import indicator_on, open_indicator
from leadzero.controller.connect.machine import open_signals
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.measure.events import Listener
from leadzero.controller.measure.guided.actions import Actions
from leadzero.controller.measure.guided.job import GuidedJob, Mode
from leadzero.controller.measure.guided.runner import Devices, run_guided
from leadzero.controller.records.store import Store
from leadzero.drivers.handshake import SignalAxes
from leadzero.drivers.protocols import Axes, Indicator
from leadzero.simulators.bench import Bench
from leadzero.simulators.grinder import MemorySignals
from leadzero.simulators.indicators import MemoryLink
from leadzero.simulators.operator import Habits, SimulatedOperator
from leadzero.simulators.setup import Setup


@asynccontextmanager
async def open_guided(
    rig: Rig | None, mode: Mode, traffic: Traffic | None = None
) -> AsyncIterator[tuple[Axes | None, Indicator | None]]:
    """Only what the mode reads. The axes have no way to write, whatever signals the rig names."""
    async with AsyncExitStack() as stack:
        axes = indicator = None
        if rig and mode == "live" and rig.indicator:
            indicator = await stack.enter_async_context(open_indicator(rig.indicator, traffic))
        if rig and mode != "typed":
            signals = await stack.enter_async_context(open_signals(rig.machine))
            signals = traffic.signals(signals, rig.machine) if traffic else signals
            axes = SignalAxes(signals, rig.machine.c_step, rig.machine.z_step)
        yield axes, indicator


def job_on(setup: Setup, **changes: Any) -> GuidedJob:
    """What an operator knows of the simulated gear: not its helix, nor its hand."""
    known = {"gear": {"teeth": setup.teeth, "module": setup.module}, "face_z": setup.face_z}
    return validate(known | changes, GuidedJob, "The job")


@asynccontextmanager
async def guided_in_memory(
    bench: Bench, rig: Rig, mode: Mode
) -> AsyncIterator[tuple[Axes | None, Indicator | None]]:
    axes = None if mode == "typed" else SignalAxes(MemorySignals(bench.grinder))
    if mode == "live" and rig.indicator:
        async with indicator_on(MemoryLink(bench.indicator), rig.indicator) as indicator:
            yield axes, indicator
    else:
        yield axes, None


async def run_with_operator(
    bench: Bench,
    rig: Rig,
    job: GuidedJob,
    store: Store,
    listener: Listener = lambda _: None,
    *,
    actions: Actions | None = None,
    devices: Devices | None = None,
    habits: Habits | None = None,
) -> dict[str, Any]:
    """A guided capture with the simulated operator at the handwheels: in memory, unless given `devices`."""
    actions = actions or Actions()
    operator = SimulatedOperator(bench, actions, job.mode, habits)

    def both(event: object) -> None:
        operator.see(event)
        listener(event)

    working = asyncio.create_task(operator.work())
    try:
        return await run_guided(
            rig, job, devices or guided_in_memory(bench, rig, job.mode), store, both, actions
        )
    finally:
        working.cancel()
        await asyncio.wait([working])
        if not working.cancelled():
            working.result()
