"""Where the console's runs take place: on the rig of a rig file, or at the keyboard where there is none."""

import asyncio
from pathlib import Path

from leadzero.controller.config.files import Section
from leadzero.controller.config.rig.rig import Rig, load_rig
from leadzero.controller.connect.guided import open_guided
from leadzero.controller.connect.rig import open_rig
from leadzero.controller.console.own_loop import Runner
from leadzero.controller.measure.events import Listener
from leadzero.controller.measure.guided.actions import Actions
from leadzero.controller.measure.guided.job import GuidedJob
from leadzero.controller.measure.guided.runner import run_guided
from leadzero.controller.measure.lead.job import Job
from leadzero.controller.measure.runner import Devices, Operator, run_capture
from leadzero.controller.measure.runout import run_runout
from leadzero.controller.records.store import Store


class Runout(Section):
    part: str = ""


AnyJob = Job | GuidedJob | Runout


class Site:
    def __init__(self, rig_file: Path | None) -> None:
        self.rig_file = rig_file

    def rig_for(self, job: AnyJob | None) -> Rig | None:
        """Read anew each time, since `leadzero calibrate` adds to the file."""
        return load_rig(self.rig_file) if self.rig_file else None

    def runner_for(self, job: AnyJob) -> Runner:
        return asyncio.run

    async def move(self, rig: Rig, job: Job | Runout, store: Store, operator: Operator) -> None:
        await run_job(rig, job, open_rig(rig), store, operator)

    async def guide(
        self, rig: Rig | None, job: GuidedJob, store: Store, listener: Listener, actions: Actions
    ) -> None:
        await run_guided(rig, job, open_guided(rig, job.mode), store, listener, actions)


async def run_job(rig: Rig, job: Job | Runout, devices: Devices, store: Store, operator: Operator) -> None:
    if isinstance(job, Job):
        await run_capture(rig, job, devices, store, operator)
    else:
        await run_runout(rig, devices, store, operator, job.part)
