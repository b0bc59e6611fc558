"""What was chosen on each station's page, kept in the console's folder so that it outlasts a restart."""

import threading
from pathlib import Path

from pydantic import BaseModel, TypeAdapter, ValidationError

from leadzero.controller.config.station import StationFile
from leadzero.controller.console.folder import ConsoleFolder
from leadzero.controller.console.parts import PartLibrary
from leadzero.controller.errors import InputError

FILE_NAME = "gauge-choices.json"
OWN_PART = ""
"""In place of a file of the parts library: the part that the station file names."""


class Choice(BaseModel, frozen=True):
    """`instead_of` is the part that the station file named then. If that has changed since, the file is newer."""

    part_file: str = OWN_PART
    instead_of: str = ""
    in_study: bool = False


_CHOICES = TypeAdapter(dict[str, Choice])


class StationChoices:
    def __init__(self, folder: ConsoleFolder, parts: PartLibrary) -> None:
        self._folder, self.parts = folder, parts
        self._path = folder.root / FILE_NAME
        self._lock = threading.Lock()

    def recall(self, file: StationFile) -> Choice:
        choice = self._read().get(file.station.name, Choice())
        return choice if choice.instead_of == _own_part(file) else Choice(in_study=choice.in_study)

    def keep(self, file: StationFile, part_file: str, *, in_study: bool) -> None:
        choice = Choice(part_file=part_file, instead_of=_own_part(file), in_study=in_study)
        with self._lock:
            try:
                choices = self._read()
            except InputError:
                choices = {}
            choices[file.station.name] = choice
            self._folder.save(self._path, _CHOICES.dump_json(choices, indent=2) + b"\n", None)

    def _read(self) -> dict[str, Choice]:
        if not self._path.exists():
            return {}
        try:
            return _CHOICES.validate_json(self._folder.open(self._path).text)
        except ValidationError:
            raise InputError(f"{FILE_NAME}, which holds the last choice, is damaged.") from None


def _own_part(file: StationFile) -> str:
    # Only the name, since the folder is spelt as the console was started.
    return Path(file.station.part or "").name
