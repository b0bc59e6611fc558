"""The console's own folder: the only place where its pages write files."""

import hashlib
import re
import threading
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from leadzero.controller.config.files import MOST_MB
from leadzero.controller.config.saving import replacing
from leadzero.controller.config.text import decode, read_bytes
from leadzero.controller.errors import InputError
from leadzero.controller.present.document import file_name

NEW = ""
"""The version of a file that does not exist."""

_DEVICE_NAMES = re.compile(r"(?i)con|prn|aux|nul|(com|lpt)\d")


@dataclass(frozen=True)
class Opened:
    """`version` stands for the file as it was, so that saving can tell whether somebody has changed it."""

    text: str
    version: str


class ConsoleFolder:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._saving = threading.Lock()

    def holds(self, path: Path) -> bool:
        """A link that leads out of the folder does not count."""
        return path.resolve().is_relative_to(self.root)

    def open(self, path: Path) -> Opened:
        content = read_bytes(path, MOST_MB)
        return Opened(decode(content, str(path)), hashlib.sha256(content).hexdigest())

    def save(self, path: Path, content: str | bytes, version: str | None) -> None:
        """Whole or not at all. `version` is that of `open`, or NEW. With None, whatever is there is replaced."""
        with self._saving:
            self._check(path, version)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"The folder {path.parent} cannot be made ({error.strerror}). Start the console in a folder "
                    "that you may write to."
                ) from None
            with replacing(path) as file:
                file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)

    def _check(self, path: Path, version: str | None) -> None:
        if not self.holds(path):
            raise InputError(
                f"{path} is outside the console's own folder, {self.root}, so no page may change it. "
                "Change it with a text editor, or move it into that folder."
            )
        if version is None or version == (self.open(path).version if path.exists() else NEW):
            return
        if version == NEW:
            raise InputError(f"There is already a file {path.name}. Give another name, or open that one.")
        raise InputError(
            f"{path.name} was changed after this page was opened, so nothing was saved. Open the page again."
        )


def toml_name(name: str, otherwise: str) -> str:
    """A file name for what a user has named, which is safe on Windows too."""
    stem = file_name(unicodedata.normalize("NFC", name)) or otherwise
    return f"{otherwise}-{stem}.toml" if _DEVICE_NAMES.fullmatch(stem) else f"{stem}.toml"
