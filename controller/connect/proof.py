"""A proof of the machine from its plan to its moves, for the terminal and the console."""

from dataclasses import dataclass

from leadzero.controller.config.quantities import format_length
from leadzero.controller.config.rig.machine import MachineSection
from leadzero.controller.connect.giving_way import claimed, machine_key
from leadzero.controller.connect.machines.check import MachineFindings
from leadzero.controller.connect.machines.kinds import kind_of
from leadzero.controller.connect.machines.proving import STRAIGHT_TIMES, Nudge, Proof, plan_nudge
from leadzero.controller.connect.traffic import Traffic
from leadzero.controller.errors import SafetyStop, StoreError
from leadzero.controller.records.proofs import forget_proof, keep_proof

KEEP_CLEAR = (
    "The stylus and any wheel or tool must be well clear of everything. Keep a hand on the emergency stop."
)


@dataclass(frozen=True)
class PlannedProof:
    machine: MachineSection
    proof: Proof
    nudge: Nudge

    def moves(self, inch: bool) -> str:
        axes, then = self.machine.axes, "slowly, and be stopped on the way"
        if self.machine.takes_gcode and self.proof == "heartbeat":
            then = "slowly, while the PC is silent"
        if self.proof == "move":
            then = (
                f"and come back. Then both will go {STRAIGHT_TIMES} times as far, slowly, and come back again"
            )
        lift = format_length(self.nudge.z_mm, inch, 3)
        return f"{axes.c} will move by {self.nudge.c_deg:.3g}° and {axes.z} by {lift}, {then}."

    def if_interrupted(self) -> str:
        restart = "" if self.machine.takes_gcode else ", and restart the machine's program"
        return f"Interrupted. See that the axes stand still{restart}."

    async def run(self, traffic: Traffic) -> str:
        """Says what was shown, or raises SafetyStop. The caller holds the machine's lock."""
        try:
            async with claimed(machine_key(self.machine)):
                shown = await kind_of(self.machine).prove(self.machine, self.proof, self.nudge, traffic)
        except SafetyStop:
            forget_proof(self.machine)
            raise
        if self.proof == "move":
            try:
                keep_proof(self.machine)
            except OSError as error:
                raise StoreError(
                    f"{shown} But that could not be recorded in {error.filename} ({error.strerror}). "
                    "Set LEADZERO_HOME to a folder that you may write to, and prove the moves again."
                ) from error
        return shown


def plan_proof(machine: MachineSection, found: MachineFindings, proof: Proof) -> PlannedProof:
    """From where a check has just seen the axes."""
    if found.faults or found.mistakes or not found.ready_to_move:
        raise SafetyStop("The machine is not ready, so nothing was moved. Put right what the check shows.")
    return PlannedProof(machine, proof, plan_nudge(machine, found.values["z"]))
