"""A proof as one of the console's runs, so that it has their question, their turn and their STOP."""

import asyncio
from dataclasses import dataclass

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.connect.check import NamedDevices, check_devices
from leadzero.controller.connect.giving_way import claimed, machine_key
from leadzero.controller.connect.machines.proving import Proof
from leadzero.controller.connect.proof import KEEP_CLEAR, plan_proof
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.measure.events import Ended, StepBegan
from leadzero.controller.measure.procedure import Devices, Job, Operator
from leadzero.controller.measure.procedures import Order
from leadzero.controller.measure.recorder import Declined
from leadzero.controller.records.lock import own_machine
from leadzero.controller.records.store import Store
from leadzero.drivers.stop import raise_if_stopped

PROOF = "proof"
TITLES: dict[Proof, str] = {
    "move": "Prove the moves",
    "stop": "Prove the stop",
    "heartbeat": "Prove the heartbeat",
}


class ProofJob(Job):
    proof: Proof
    inch: bool = False


@dataclass(frozen=True)
class ProofOrder(Order):
    """It measures nothing, so it has no procedure and leaves no record."""

    job: ProofJob
    rig: Rig

    async def run(self, devices: Devices, store: Store, operator: Operator) -> None:
        assert operator.confirm
        machine, traffic = self.rig.machine, Traffic(None)
        with own_machine(machine):
            async with claimed(machine_key(machine)):
                found = (await check_devices(NamedDevices(machine, None), {}, traffic)).machine
                if not found.ready_to_move or found.faults or found.mistakes:
                    causes = found.faults + found.mistakes or found.warnings
                    raise SafetyStop("\n".join(["The machine is not ready, so nothing was moved.", *causes]))
                raise_if_stopped()
                planned = plan_proof(machine, found, self.job.proof)
                if not await operator.confirm(planned.moves(self.job.inch)):
                    raise Declined("The move was not confirmed, so nothing was moved.")
                operator.listener(StepBegan("Moving", 0, 0))
                try:
                    operator.listener(Ended(0, "done", None, await planned.run(traffic)))
                except asyncio.CancelledError:
                    operator.listener(Ended(0, "aborted", None, planned.if_interrupted()))
                    raise


def proof_order(rig: Rig | None, proof: Proof, inch: bool) -> ProofOrder:
    if not (rig and rig.machine.automatic):
        raise InputError("This machine can only be read, so it has no moves to prove.")
    return ProofOrder(PROOF, ProofJob(proof=proof, inch=inch), rig, (KEEP_CLEAR,))
