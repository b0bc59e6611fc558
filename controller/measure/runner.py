"""Runs a procedure that moves the machine. The runner, not the procedure, owns the safe stop and the record."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from leadzero.controller.config.rig.rig import Measured, Rig, add_measured, measured_text
from leadzero.controller.errors import InputError, SafetyStop, Stopped, StoreError
from leadzero.controller.measure.procedure import Devices, Job, Operator, ResultT
from leadzero.controller.measure.recorder import Declined, Recorder
from leadzero.controller.measure.stage import CLEAR, Stage
from leadzero.controller.records.proofs import NOT_PROVED, needs_proof
from leadzero.controller.records.store import Store
from leadzero.controller.records.trail import last_seen_at, place_at
from leadzero.controller.solvers.axis_letters import C, Z
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.messages import Message, joined
from leadzero.drivers.errors import DeviceFault
from leadzero.drivers.protocols import Machine
from leadzero.drivers.stop import raise_if_stopped


async def run_moving(
    kind: str,
    rig: Rig,
    job: Job,
    procedure: Callable[[Stage], Awaitable[ResultT]],
    devices: Devices,
    store: Store,
    operator: Operator,
    check: Callable[[Stage], None] = lambda _: None,
    to_keep: Callable[[ResultT], Sequence[Measured]] = lambda _: (),
) -> ResultT:
    """`check` looks at where the machine stands, before anything moves.

    `to_keep` gives what the result shows of the machine itself. That is added to the rig file.
    """

    async def checked(stage: Stage) -> ResultT:
        stage.step("Checking the machine and the indicator")
        await stage.look()
        check(stage)
        if operator.confirm:
            raise_if_stopped()
            question = Message(
                "The machine is ready at {place}. Start moving?", place=place_at(stage.c, stage.z)
            )
            if not await operator.confirm(question):
                raise Declined("The plan was not confirmed. Nothing was moved.")
            # The operator may have touched something meanwhile.
            await stage.look()
            check(stage)
        result = replace(await procedure(stage), stylus=stage.where, id=record.id)
        if needs_proof(rig):
            result = replace(result, warnings=(*result.warnings, NOT_PROVED))
        return _kept(result, to_keep(result), rig)

    with Recorder[ResultT](store, kind, rig, job, operator.listener) as record:
        try:
            async with devices.to_move() as (machine, indicator):
                await _guarded(checked, Stage(machine, indicator, rig, record), machine, record)
        except (asyncio.CancelledError, DeviceFault):
            # Once the stylus is parked, a stop or a fault while hanging up changes nothing.
            if record.result is None:
                raise
        except Stopped as stop:
            if record.result is None:
                record.message = joined((str(stop), record.message or "Nothing was moved."))
                raise Stopped(record.message) from None
    assert record.result is not None
    return record.result


def _kept(result: ResultT, measured: Sequence[Measured], rig: Rig) -> ResultT:
    """A rig file that cannot be written must not cost the result."""
    for each in measured if rig.path else ():
        try:
            add_measured(Path(rig.source), each)
        except (InputError, StoreError) as error:
            words = (
                "{error}\nSo later runs will not use this result. Add these lines to the rig file:\n{lines}"
            )
            warning = Message(words, error=str(error), lines=measured_text(each).strip())
            result = replace(result, warnings=(warning, *result.warnings))
    return result


async def _guarded(
    procedure: Callable[[Stage], Awaitable[ResultT]],
    stage: Stage,
    machine: Machine,
    record: Recorder[ResultT],
) -> None:
    try:
        record.result = await procedure(stage)
    except BaseException as error:
        expected = isinstance(error, DeviceFault | SafetyStop | StoreError | GeometryError)
        interrupted = isinstance(error, asyncio.CancelledError)
        if expected or interrupted or stage.moved:
            cause = "The run was interrupted." if interrupted else str(error) or repr(error)
            record.message = joined((cause, await _stop(stage, machine)), "\n")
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
    place = joined(("was last seen at", last_seen_at(stage.c, stage.z, stage.heading)))
    if await machine.stop():
        machine_state = machine.advice.stopped
        with suppress(DeviceFault):
            position = await machine.rest_position()
            place = joined(("is at", place_at(position.c_deg, position.z_mm)))
    else:
        machine_state = machine.advice.stop_lost
    advice = (
        "Seat it on a flank again for the next run."
        if stage.where == CLEAR
        else f"Retract it from the gear before you move {C} or {Z} by hand."
    )
    words = "{state}\nThe stylus {place}, {where}. {advice}"
    return Message(words, state=machine_state, place=place, where=stage.where, advice=advice)
