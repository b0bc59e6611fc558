"""Runs a procedure that moves the machine. The runner, not the procedure, owns the safe stop and the record."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass
from typing import Any

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import SafetyStop, StoreError
from leadzero.controller.measure.capture.plan import check_start, make_plan
from leadzero.controller.measure.capture.search import Ask, Search
from leadzero.controller.measure.events import Listener
from leadzero.controller.measure.lead.evaluate import result_of
from leadzero.controller.measure.lead.job import Job
from leadzero.controller.measure.recorder import Declined, Recorder
from leadzero.controller.measure.stage import CLEAR, Stage
from leadzero.controller.records.store import Store
from leadzero.controller.solvers.errors import GeometryError
from leadzero.drivers.errors import DeviceFault
from leadzero.drivers.protocols import Indicator, Machine

Devices = AbstractAsyncContextManager[tuple[Machine, Indicator]]


async def _nobody(_: str) -> bool:
    return False


@dataclass(frozen=True)
class Operator:
    """Who watches a run. `confirm` is asked before the first move; None means that it has been given."""

    listener: Listener = lambda _: None
    confirm: Ask | None = None
    ask: Ask = _nobody


async def run_capture(
    rig: Rig, job: Job, devices: Devices, store: Store, operator: Operator
) -> dict[str, Any]:
    """A capture or a trace. To stop it, cancel its task. A fault raises SafetyStop or DeviceFault."""
    plan = make_plan(rig, job)
    settings = {**job.model_dump(mode="json"), "rig": rig.model_dump(mode="json"), "passes": {}}

    async def procedure(stage: Stage) -> dict[str, Any]:
        search = Search(stage, job, plan, settings, operator.ask)
        await search.run()
        return result_of(search.settings, search.points)

    kind = "trace" if job.trace else "capture"
    return await run_procedure(
        kind, settings, procedure, lambda stage: check_start(rig, job, stage.z), rig, devices, store, operator
    )


async def run_procedure(
    kind: str,
    settings: Mapping[str, Any],
    procedure: Callable[[Stage], Awaitable[dict[str, Any]]],
    check: Callable[[Stage], None],
    rig: Rig,
    devices: Devices,
    store: Store,
    operator: Operator,
) -> dict[str, Any]:
    async def checked(stage: Stage) -> dict[str, Any]:
        stage.step("Checking the machine and the indicator")
        await stage.look()
        check(stage)
        if operator.confirm:
            question = f"The machine is ready at C {stage.c:.3f}°, Z {stage.z:.3f}. Start moving?"
            if not await operator.confirm(question):
                raise Declined("The plan was not confirmed. Nothing was moved.")
            # The operator may have touched something meanwhile.
            await stage.look()
            check(stage)
        return await procedure(stage) | {"stylus": stage.where}

    with Recorder(store, kind, settings, operator.listener) as record:
        try:
            async with devices as (machine, indicator):
                await _guarded(checked, Stage(machine, indicator, rig, record), machine, record)
        except (asyncio.CancelledError, DeviceFault):
            # Once the stylus is parked, a stop or a fault while hanging up changes nothing.
            if record.result is None:
                raise
    assert record.result is not None
    return record.result


async def _guarded(
    procedure: Callable[[Stage], Awaitable[dict[str, Any]]], stage: Stage, machine: Machine, record: Recorder
) -> None:
    try:
        record.result = await procedure(stage)
    except BaseException as error:
        expected = isinstance(error, DeviceFault | SafetyStop | StoreError | GeometryError)
        interrupted = isinstance(error, asyncio.CancelledError)
        if expected or interrupted or stage.moved:
            cause = "The run was interrupted." if interrupted else str(error) or repr(error)
            record.message = f"{cause}\n{await _stop(stage, machine)}"
        if expected:
            raise SafetyStop(record.message) from error
        raise


async def _stop(stage: Stage, machine: Machine) -> str:
    """Stop the machine, and say how things stand. Not even a second cancellation cuts this short."""
    if not stage.moved:
        return "Nothing was moved: the stylus is where you set it."
    stopping = asyncio.ensure_future(_stop_and_look(stage, machine))
    while not stopping.done():
        with suppress(asyncio.CancelledError):
            await asyncio.shield(stopping)
    return stopping.result()


async def _stop_and_look(stage: Stage, machine: Machine) -> str:
    place = f"was last seen at C {stage.c % 360:.3f}°, Z {stage.z:.3f}"
    if stage.heading:
        place += f", on its way to C {stage.heading[0] % 360:.3f}°, Z {stage.heading[1]:.3f}"
    if await machine.stop():
        machine_state = "The machine is stopped, and stays so until you restart its leadzero program."
        with suppress(DeviceFault):
            position = await machine.rest_position()
            place = f"is at C {position.c_deg:.3f}°, Z {position.z_mm:.3f}"
    else:
        machine_state = (
            "The stop did not reach the machine, which halts by itself 2 s after the last heartbeat: "
            "see that it has. Restart its leadzero program before the next run."
        )
    advice = (
        "Seat it on a flank again for the next run."
        if stage.where == CLEAR
        else "Retract it from the gear before you move C or Z by hand."
    )
    return f"{machine_state}\nThe stylus {place}, {stage.where}. {advice}"
