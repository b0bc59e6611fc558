"""The console's rig file and station files: finding them at the start, and changing them while it runs."""

import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from leadzero.controller.config.drafts.rig import PASSWORD_FILE
from leadzero.controller.config.files import read_toml
from leadzero.controller.config.part import load_part
from leadzero.controller.config.rig.rig import Rig, load_rig
from leadzero.controller.config.station import StationFile, load_station
from leadzero.controller.connect.giving_way import is_claimed, machine_key, port_key
from leadzero.controller.connect.indicator import shared_family
from leadzero.controller.console.console_station import ConsoleStation
from leadzero.controller.console.folder import NEW, ConsoleFolder
from leadzero.controller.console.machine_runs import Conflict, MachineRuns
from leadzero.controller.console.own_loop import EXPLAINED, explain
from leadzero.controller.console.site import Site
from leadzero.controller.console.station_threads import StationThreads
from leadzero.controller.errors import InputError, SafetyStop
from leadzero.controller.gauge.job import GaugeJob, load_job
from leadzero.controller.gauge.runner import own_station
from leadzero.controller.records.lock import address_of, exclusive

_RIG_IN_USE = "A run is using the rig file, so nothing was saved. Let that run end, or stop it."


class Equipment:
    """What is real: the demo changes nothing here."""

    def __init__(self, folder: ConsoleFolder) -> None:
        self.folder, self.site = folder, Site(None)
        self.stations: dict[Path, ConsoleStation] = {}
        self.problems: dict[Path, str] = {}
        """Of station files. A station whose part is to blame is there all the same, without a part."""
        self.searched = False
        """Whether the folder's files were taken up at the start, as they will be at the next."""

    @property
    def rig_path(self) -> Path:
        return self.site.rig_file or self.folder.root / "rig.toml"

    @property
    def stations_folder(self) -> Path:
        return self.folder.root / "stations"

    def rig(self) -> Rig | str | None:
        """The rig as its file now stands, or what is wrong with that."""
        try:
            return self.site.rig_for(None)
        except EXPLAINED as error:
            return str(error)

    def station_files(self) -> list[Path]:
        """Those in use, and any other in the folder."""
        known = {path.resolve(): path for path in (*self.stations, *self.problems)}
        with suppress(OSError):
            for path in sorted(self.stations_folder.iterdir()):
                if path.suffix.lower() == ".toml" and not path.name.startswith("."):
                    known.setdefault(path.resolve(), path)
        return list(known.values())

    def take_given(self, configs: Sequence[Path], *, can_choose_part: bool) -> None:
        """Raises InputError, so that a bad file ends the command and not a run."""
        for path in configs:
            if "station" in read_toml(path):
                file = load_station(path)
                if not (file.station.part or can_choose_part):
                    raise InputError(
                        f"{path} names no part file. Give part under [station], or --parts FOLDER to choose from."
                    )
                if any(view.name == file.station.name for view in self.stations.values()):
                    raise InputError(
                        f"{path}: another station is named {file.station.name}. Give each its own name."
                    )
                self.stations[path] = ConsoleStation(file, load_job(path) if file.station.part else None)
            elif load_rig(path) and self.site.rig_file:
                raise InputError(
                    f"{path} is a second rig file. A console has one machine: start another for it."
                )
            else:
                self.site.rig_file = path

    def take_found(self) -> None:
        """Nobody has asked for these files, so a bad one is only noted."""
        self.searched = True
        if os.path.lexists(self.rig_path):
            self.site.rig_file = self.rig_path
        for path in [path for path in self.station_files() if path not in self.stations]:
            try:
                file = load_station(path)
                self._require_room(path, file)
                self.stations[path] = ConsoleStation(file, None)
                if file.station.part:
                    self.stations[path] = ConsoleStation(file, load_job(path))
            except Exception as error:
                self.problems[path] = explain(error)

    def save_rig(
        self,
        machine: MachineRuns,
        text: str,
        version: str | None,
        rig: Rig,
        *,
        password: str = "",
        anew: bool = False,
    ) -> None:
        """Call it where runs are started, so that none can start meanwhile. `anew` keeps a copy of the old file."""
        path = self.rig_path
        if machine.busy:
            raise Conflict(_RIG_IN_USE)
        with ExitStack() as locks:
            # A run that holds the lock read the old file. One on the new address may use a copy of this one.
            rigs = [each for each in (self.rig(), rig) if isinstance(each, Rig)]
            with _refusing(_RIG_IN_USE):
                for address in {address_of(each.machine.url) for each in rigs}:
                    locks.enter_context(exclusive(address, _RIG_IN_USE))
            # A guided capture takes no lock.
            if any(is_claimed(machine_key(each.machine)) for each in rigs):
                raise Conflict(_RIG_IN_USE)
            self._replace(path, text, version, keep_old=anew)
            self.site.rig_file = path
            if password:
                self.folder.save(path.parent / PASSWORD_FILE, "", None)
                self._write_secret(path.parent / PASSWORD_FILE, password)

    def job_of(self, path: Path, file: StationFile) -> GaugeJob | None:
        """Checks a station that is not saved yet against the others, and against its part. Raises InputError."""
        self._require_room(path, file)
        if not file.station.part:
            return None
        part = (path.parent / file.station.part).resolve()
        return GaugeJob(file, load_part(part), part.name)

    def save_station(
        self,
        gauges: StationThreads,
        store: Path,
        path: Path,
        text: str,
        version: str | None,
        file: StationFile,
    ) -> None:
        """Starts it if it has a part. Waits while the other stations on its port end, to start with it."""
        self.job_of(path, file)
        with self._station_at_rest(store, path, file):
            # What cannot be read cannot be shown in the confirmation either.
            self._replace(path, text, version, keep_old=path not in self.stations)
            self._drop(gauges, path)
        file = load_station(path)
        job = load_job(path) if file.station.part else None
        self.stations = self.stations | {path: ConsoleStation(file, job)}
        gauges.add(self.stations[path])

    def remove_station(self, gauges: StationThreads, store: Path, path: Path) -> None:
        """Its file stays, under a name that is not looked for."""
        with self._station_at_rest(store, path, None):
            if os.path.lexists(path):
                self._keep_copy(path)
                try:
                    path.unlink()
                except OSError as error:
                    raise InputError(
                        f"{path} cannot be removed ({error.strerror}). Check your rights."
                    ) from None
            self._drop(gauges, path)

    def _drop(self, gauges: StationThreads, path: Path) -> None:
        view = self.stations.get(path)
        # Replaced and never changed, since pages loop over them.
        self.stations = {key: each for key, each in self.stations.items() if key != path}
        self.problems = {key: each for key, each in self.problems.items() if key != path}
        if view:
            gauges.remove(view.name)

    def _replace(self, path: Path, text: str, version: str | None, *, keep_old: bool = False) -> None:
        if keep_old and path.is_file():
            self._keep_copy(path)
        self.folder.save(path, text, version)

    def _keep_copy(self, path: Path) -> None:
        if not self.folder.holds(path):
            raise InputError(f"{path} is outside the console's own folder, so no page may change it.")
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path} cannot be read ({error.strerror}). Check your rights.") from None
        names = (f"{path.name}.old{number or ''}" for number in itertools.count())
        self.folder.save(next(copy for copy in map(path.with_name, names) if not copy.exists()), content, NEW)

    def _write_secret(self, path: Path, password: str) -> None:
        try:
            path.chmod(0o600)
            path.write_text(f"{password}\n", "utf-8", "replace")
        except OSError as error:
            raise InputError(f"The password cannot be saved in {path} ({error.strerror}).") from None

    def _require_room(self, path: Path, file: StationFile) -> None:
        """One station that cannot share its port would stop all that are on it."""
        others = [view for key, view in self.stations.items() if key != path]
        if any(view.name == file.station.name for view in others):
            raise InputError(f"Another station is named {file.station.name}. Give each its own name.")
        if port := _port_of(file):
            sharing = [each for each in (file, *(view.file for view in others)) if _port_of(each) == port]
            shared_family([each.indicator for each in sharing if each.indicator])

    @contextmanager
    def _station_at_rest(self, store: Path, path: Path, new: StationFile | None) -> Iterator[None]:
        view, files = self.stations.get(path), [new] if new else []
        if view and view.wanted:
            raise Conflict(f"Station {view.name} is running, so its file was not changed. Stop it first.")
        port = ""
        with suppress(*EXPLAINED):
            files.append(load_station(path))
            port = _port_of(files[-1])
        # A terminal's station may have another store, and so another lock.
        ours = {_port_of(each.file) for each in self.stations.values() if each.wanted}
        if port and port not in ours and is_claimed(port):
            raise Conflict(
                "Another run is using this station's indicator, so nothing was changed. Stop it first."
            )
        with ExitStack() as locks:
            for name in {each.station.name for each in files}:
                with _refusing(
                    f"Station {name} is running in a terminal, so nothing was changed. Stop it first."
                ):
                    locks.enter_context(own_station(store, name))
            yield


@contextmanager
def _refusing(words: str) -> Iterator[None]:
    """A lock's own message is about a move."""
    try:
        yield
    except SafetyStop:
        raise Conflict(words) from None


def _port_of(file: StationFile) -> str:
    return port_key(file.indicator.port) if file.indicator and file.trigger != "typed" else ""
