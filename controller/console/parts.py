"""The console's part files: listed, saved and put aside."""

import time
from dataclasses import dataclass
from pathlib import Path

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.part import Part, load_part
from leadzero.controller.console.folder import NEW, ConsoleFolder, toml_name
from leadzero.controller.errors import InputError
from leadzero.controller.records.folding import folded


@dataclass(frozen=True)
class Listed:
    """`part` is None where the file cannot be read, and `problem` then says why."""

    file: str
    part: Part | None
    problem: str = ""


class PartLibrary:
    """A folder that was given, and lies outside the console's own, is only read. New parts then go in its own."""

    def __init__(self, folder: ConsoleFolder, given: Path | None) -> None:
        self._folder = folder
        self.own = given if given and folder.holds(given) else folder.root / "parts"
        self._folders = [self.own] if given in (None, self.own) else [given, self.own]

    def files(self) -> list[str]:
        """Listed again each time, so that a file can be added while the console runs."""
        return sorted(self._paths(), key=str.casefold)

    def path(self, file: str) -> Path:
        if path := self._paths().get(file):
            return path
        raise InputError("That part file is no longer in the folder. Open the page again.")

    def load(self, file: str) -> Part:
        return load_part(self.path(file))

    def listing(self) -> list[Listed]:
        found = []
        for file, path in sorted(self._paths().items(), key=lambda each: each[0].casefold()):
            try:
                found.append(Listed(file, load_part(path)))
            except InputError as error:
                found.append(Listed(file, None, str(error).replace(str(path), file)))
        return found

    def save(self, text: str, part: Part, file: str | None, version: str) -> str:
        """Without `file`, in a new one. Gives the file's name."""
        # Records know a part only by its name.
        for other in self.listing():
            if other.part and other.file != file and folded(other.part.name) == folded(part.name):
                if file and self._name_in(file) == part.name:
                    break
                raise FieldError(
                    {"name": f"{other.file} already holds a part of this name. Give another name."}
                )
        path = self.path(file) if file else self._free_path(part.name)
        self._folder.save(path, text, version if file else NEW)
        return path.name

    def put_aside(self, file: str) -> Path:
        """Nothing is deleted: the file moves to a folder that is not listed."""
        path = self.path(file)
        if not self._folder.holds(path):
            raise InputError(f"{file} is outside the console's own folder, so no page may move it.")
        aside = path.parent / "removed" / f"{path.stem}-{time.strftime('%Y%m%d-%H%M%S')}.toml"
        try:
            self._folder.save(aside, path.read_bytes(), NEW)
            path.unlink()
        except OSError as error:
            raise InputError(
                f"{file} cannot be moved ({error.strerror}). Close it in any other program."
            ) from None
        return aside

    def _name_in(self, file: str) -> str | None:
        return next((each.part.name for each in self.listing() if each.part and each.file == file), None)

    def _free_path(self, name: str) -> Path:
        """Windows takes P30 and p30 for one file."""
        taken, first = {file.casefold() for file in self._paths()}, Path(toml_name(name, "part"))
        names = (first.name, *(f"{first.stem}-{number}.toml" for number in range(2, len(taken) + 2)))
        return self.own / next(each for each in names if each.casefold() not in taken)

    def _paths(self) -> dict[str, Path]:
        paths: dict[str, Path] = {}
        for folder in filter(None, self._folders):
            try:
                paths = {
                    each.name: each for each in folder.iterdir() if each.suffix.lower() == ".toml"
                } | paths
            except OSError:
                continue
        return paths
