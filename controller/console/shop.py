"""All that one console serves: its machine, its stations, its part files and its store."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Concatenate, ParamSpec, Self, TypeVar
from weakref import WeakSet

from leadzero.controller.console.console_station import demo_station
from leadzero.controller.console.device_check import DeviceCheck
from leadzero.controller.console.equipment import Equipment
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.folder import ConsoleFolder
from leadzero.controller.console.gear_in_hand import put_all_down
from leadzero.controller.console.machine_runs import Conflict, MachineRuns
from leadzero.controller.console.parts import PartLibrary
from leadzero.controller.console.run_view import RunView
from leadzero.controller.console.station_choices import StationChoices
from leadzero.controller.console.station_threads import StationThreads
from leadzero.controller.console.workers import Workers
from leadzero.controller.errors import InputError
from leadzero.controller.home import home_folder
from leadzero.controller.records.store import Store

P = ParamSpec("P")
T = TypeVar("T")


class Shop:
    """In the demo, simulators stand in for all the equipment, and the pages write to a folder of the demo's."""

    def __init__(
        self, store: Store, equipment: Equipment, parts: Path | None = None, *, demo: bool = False
    ) -> None:
        # Held open, so that no page's query is the last connection and has to fold the log back in.
        self._held = store
        self.store, self.equipment, self._given_parts = store.path, equipment, parts
        self.demo, self.only_demo = False, demo
        self.feed, self.workers = Feed(), Workers()
        self.machine = MachineRuns(equipment.site, self.store, self.feed)
        self.gauges = StationThreads((), self.store, self.feed)
        self._use(equipment.folder)
        self._take_stations()
        self.checks: WeakSet[DeviceCheck] = WeakSet()
        self._last_real_run: RunView | None = None
        self._changing = self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self.workers.close()
        self._held.close()

    def start(self) -> None:
        self.gauges.start()
        if self.only_demo:
            self.start_demo()

    def start_demo(self) -> None:
        """Call it, and `leave_demo`, where runs are planned and started, so that none is on its way."""
        from leadzero.controller.console.demo import DemoSite

        if self.demo:
            return
        if self.machine.busy or self._changing or (self.machine.elsewhere and not self.only_demo):
            raise Conflict("The real equipment is in use. Start the demo when that has ended.")
        if running := [view.name for view in self.gauges.views.values() if view.wanted]:
            raise Conflict(
                f"The demo takes the place of the real stations, and station {running[0]} is running. "
                "Stop it on its page first."
            )
        for name in self.gauges.views:
            self.gauges.remove(name)
        self.demo, self._last_real_run = True, self.machine.run
        self.machine.site, self.machine.run = DemoSite(), None
        self._use(self.equipment.folder if self.only_demo else demo_folder())
        self.gauges.add(demo_station())

    async def leave_demo(self) -> None:
        """Ends the demo's run and its station first."""
        if self.only_demo:
            raise Conflict("This console was started with --demo. Start it without, to use real equipment.")
        while self.demo and (self.machine.busy or self.gauges.views):
            self.machine.stop_own()
            for name in self.gauges.views:
                await asyncio.to_thread(self.gauges.remove, name)
            await asyncio.sleep(0.02)
        if self.demo and not self._closed:
            self.machine.site, self.machine.run = self.equipment.site, self._last_real_run
            self.demo = False
            self._use(self.equipment.folder)
            self._take_stations()
            self.gauges.start()

    @contextmanager
    def changing_equipment(self) -> Iterator[None]:
        """Around a change that waits for a thread. Neither another nor the demo can begin meanwhile."""
        if self._changing or self.demo:
            raise Conflict("The set-up is being changed from another page. Try again.")
        self._changing = True
        try:
            yield
        finally:
            self._changing = False

    def _take_stations(self) -> None:
        """All at once, so that those on one port start together. One that was stopped stays so."""
        self.gauges = StationThreads(
            list(self.equipment.stations.values()), self.store, self.feed, choices=self.gauges.choices
        )

    def _use(self, folder: ConsoleFolder) -> None:
        self.folder, self.parts = folder, PartLibrary(folder, self._given_parts)
        self.gauges.choices = StationChoices(self.folder, self.parts)
        put_all_down()
        self.capture_form: dict[str, str] = {}
        """As last started, since the next gear is often like it."""

    def close(self) -> None:
        """Ends every run, the machine's first."""
        self._closed = True
        self.machine.close()
        self.gauges.close()
        for check in list(self.checks):
            check.close()
            check.join()
        self.feed.close()

    async def read(
        self, query: Callable[Concatenate[Store, P], T], /, *args: P.args, **kwargs: P.kwargs
    ) -> T:
        """For short work on the store."""
        return await asyncio.to_thread(with_store, self.store, query, *args, **kwargs)

    async def work(self, job: Callable[Concatenate[Store, P], T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """For long work on the store, in another process."""
        return await self.workers.run(partial(with_store, self.store, job, *args, **kwargs))


def with_store(
    path: Path, query: Callable[Concatenate[Store, P], T], /, *args: P.args, **kwargs: P.kwargs
) -> T:
    with Store(path) as store:
        return query(store, *args, **kwargs)


def demo_folder() -> ConsoleFolder:
    return ConsoleFolder(home_folder() / "demo")


def open_shop(
    configs: Sequence[Path],
    parts: Path | None,
    store: Path | None,
    *,
    demo: bool = False,
    folder: Path | None = None,
) -> Shop:
    """With `configs` the console has only those, unless its `folder` is named too."""
    if demo and configs:
        raise InputError("--demo brings its own machine and gauge. Leave out either it or --config.")
    if parts and not parts.is_dir():
        raise InputError(f"--parts: {parts} is not a folder. Give the folder that holds the part files.")
    if folder and not folder.is_dir():
        raise InputError(f"--folder: {folder} is not a folder. Make it first, or give another.")
    own = ConsoleFolder(folder) if folder else demo_folder() if demo else ConsoleFolder(Path.cwd())
    equipment = Equipment(own)
    equipment.take_given(configs, can_choose_part=bool(parts or folder or PartLibrary(own, None).files()))
    if not demo and (folder or not configs):
        equipment.take_found()
    return Shop(Store(store), equipment, parts, demo=demo)
