"""The console's part files."""

from pathlib import Path

from leadzero.controller.config.part import Part, load_part
from leadzero.controller.console.folder import ConsoleFolder
from leadzero.controller.errors import InputError


class PartLibrary:
    """A folder that was given, and lies outside the console's own, is only read. New parts then go beside it."""

    def __init__(self, folder: ConsoleFolder, given: Path | None) -> None:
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
