"""Numbers in Modbus registers. Free of I/O."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from leadzero.drivers.machines.values import NumberType

BYTE_ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")


@dataclass(frozen=True)
class Register:
    """Where a signal lies, counted from 0. value = raw × scale."""

    address: int
    kind: NumberType
    scale: float = 1.0
    table: str = "holding"

    @property
    def end(self) -> int:
        return self.address + self.kind.size // 2


def swap_bytes(word: int) -> int:
    return word >> 8 | (word & 0xFF) << 8


def _reordered(words: Sequence[int], byte_order: str) -> list[int]:
    """Its own inverse. The letters describe a value of several registers; a single one is left alone."""
    if len(words) > 1 and byte_order in ("BADC", "DCBA"):
        words = [swap_bytes(word) for word in words]
    return list(reversed(words) if byte_order in ("CDAB", "DCBA") else words)


def decode(words: Sequence[int], kind: NumberType, byte_order: str) -> float:
    data = struct.pack(f">{len(words)}H", *_reordered(words, byte_order))
    raw: float = struct.unpack(f">{kind.code}", data)[0]
    return raw


def encode(raw: float, kind: NumberType, byte_order: str) -> list[int]:
    return _reordered(struct.unpack(f">{kind.size // 2}H", struct.pack(f">{kind.code}", raw)), byte_order)


def blocks(names: Sequence[str], registers: Mapping[str, Register]) -> list[list[str]]:
    """Signals that can share a request, in the order of `names` as far as that allows.

    No block spans a gap, which a device may refuse, and no value is split, since it could change in between.
    """
    found: list[list[str]] = []
    for name in sorted(set(names), key=lambda n: (registers[n].table, registers[n].address)):
        this, last = registers[name], registers[found[-1][-1]] if found else None
        if last and (last.table, last.end) == (this.table, this.address):
            found[-1].append(name)
        else:
            found.append([name])
    return sorted(found, key=lambda block: min(map(names.index, block)))
