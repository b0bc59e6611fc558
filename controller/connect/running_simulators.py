"""The `leadzero simulate` processes of this user, so that a set-up can offer them and know them for what they are."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path

from leadzero.controller.config.drafts.draft import lookup
from leadzero.controller.config.files import parse_toml
from leadzero.controller.connect.giving_way import port_key
from leadzero.controller.records.presence import presences, present

_TOPIC = "simulators"


@dataclass(frozen=True)
class SimulatorFile:
    """A rig or station file that reaches a simulator. `key` tells it from those of other simulators."""

    key: str
    path: Path
    text: str
    url: str | None
    port: str

    @property
    def devices(self) -> set[str]:
        """As `giving_way` names them."""
        scheme, _, rest = (self.url or "").partition("://")
        machine = [port_key(rest if rest.startswith("/") else f"{scheme}://{rest}")] if self.url else []
        return {*machine, port_key(self.port)}


@contextmanager
def announced(paths: Iterable[str | Path]) -> Iterator[None]:
    with ExitStack() as stack:
        # A simulator is of use without it.
        with suppress(OSError):
            texts = {str(Path(path).resolve()): Path(path).read_text("utf-8") for path in paths}
            stack.enter_context(present(_TOPIC, {"files": texts}))
        yield


def simulator_files() -> list[SimulatorFile]:
    found = []
    for each in presences(_TOPIC):
        if not each.alive:
            each.remove()
            continue
        for name, text in each.facts["files"].items():
            tables, path = parse_toml(text, name), Path(name)
            url, port = lookup(tables, "machine.url"), lookup(tables, "indicator.port")
            found.append(SimulatorFile(f"{each.path.stem[:8]}-{path.stem}", path, text, url, port))
    return found


def could_be_simulated(device: str) -> bool:
    """leadzero's simulators are on loopback or a pty. `device` is named as in `giving_way`."""
    with suppress(ValueError):
        return ip_address(device.rpartition(":")[0]).is_loopback
    return device.startswith(("/dev/pts/", "/dev/ttys0"))
