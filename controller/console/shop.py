"""All that one console serves: its machine, its stations, its part files and its store."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Concatenate, ParamSpec, Self, TypeVar

from leadzero.controller.config.files import read_toml
from leadzero.controller.config.rig.rig import load_rig
from leadzero.controller.config.station import load_station
from leadzero.controller.console.feed import Feed
from leadzero.controller.console.folder import ConsoleFolder
from leadzero.controller.console.machine_runs import MachineRuns
from leadzero.controller.console.parts import PartLibrary
from leadzero.controller.console.site import Site
from leadzero.controller.console.station_choices import StationChoices
from leadzero.controller.console.station_threads import ConsoleStation, StationThreads, demo_station
from leadzero.controller.console.workers import Workers
from leadzero.controller.errors import InputError
from leadzero.controller.gauge.job import load_job
from leadzero.controller.home import home_folder
from leadzero.controller.records.store import Store

P = ParamSpec("P")
T = TypeVar("T")


class Shop:
    def __init__(
        self,
        store: Store,
        site: Site,
        stations: Sequence[ConsoleStation] = (),
        parts: Path | None = None,
        *,
        demo: bool = False,
    ) -> None:
        # Held open, so that no page's query is the last connection and has to fold the log back in.
        self._held = store
        self.store, self.demo = store.path, demo
        self.folder = ConsoleFolder(home_folder() / "demo" if demo else Path.cwd())
        self.parts = PartLibrary(self.folder, parts)
        self.capture_form: dict[str, str] = {}
        """As last started, since the next gear is often like it."""
        self.feed, self.workers = Feed(), Workers()
        self.machine = MachineRuns(site, self.store, self.feed)
        self.gauges = StationThreads(
            stations, self.store, self.feed, choices=StationChoices(self.folder, self.parts)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self.workers.close()
        self._held.close()

    def start(self) -> None:
        self.gauges.start()

    def close(self) -> None:
        """Ends every run, the machine's first."""
        self.machine.close()
        self.gauges.close()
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


def open_shop(configs: Sequence[Path], parts: Path | None, store: Path | None, *, demo: bool = False) -> Shop:
    """Reads every file first, so that a bad one ends the command and not a run."""
    if demo and configs:
        raise InputError("--demo brings its own machine and gauge. Leave out either it or --config.")
    if parts and not parts.is_dir():
        raise InputError(f"--parts: {parts} is not a folder. Give the folder that holds the part files.")
    site = Site(None)
    stations: dict[str, ConsoleStation] = {}
    for path in configs:
        if "station" in read_toml(path):
            view = _station(path, can_choose=parts is not None)
            if stations.setdefault(view.name, view) is not view:
                raise InputError(f"{path}: another station is named {view.name}. Give each its own name.")
        elif load_rig(path) and site.rig_file:
            raise InputError(f"{path} is a second rig file. A console has one machine: start another for it.")
        else:
            site = Site(path)
    if demo:
        from leadzero.controller.console.demo import DemoSite

        site, stations = DemoSite(), {"demo": demo_station()}
    return Shop(Store(store), site, list(stations.values()), parts, demo=demo)


def _station(path: Path, *, can_choose: bool) -> ConsoleStation:
    file = load_station(path)
    if not file.station.part and not can_choose:
        raise InputError(
            f"{path} names no part file. Give part under [station], or --parts FOLDER to choose from."
        )
    return ConsoleStation(file, load_job(path) if file.station.part else None)
