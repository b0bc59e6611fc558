"""Where the console's runs take place: on the rig of a rig file, or at the keyboard where there is none."""

import asyncio
from pathlib import Path

from leadzero.controller.config.rig.rig import Rig, load_rig
from leadzero.controller.connect.rig import RigDevices
from leadzero.controller.console.own_loop import Runner
from leadzero.controller.measure.procedure import Job, Operator
from leadzero.controller.measure.procedures import Order
from leadzero.controller.records.store import Store


class Site:
    def __init__(self, rig_file: Path | None) -> None:
        self.rig_file = rig_file

    def rig_for(self, job: Job | None) -> Rig | None:
        """Read anew each time, since a calibration, an alignment and a table's map are added to the file."""
        return load_rig(self.rig_file) if self.rig_file else None

    def runner_for(self, job: Job) -> Runner:
        return asyncio.run

    async def run(self, order: Order, store: Store, operator: Operator) -> None:
        await order.run(RigDevices(order.rig), store, operator)
