"""Guides the operator to the preload. An indicator's zero is anywhere, so all counts from its free reading."""

from dataclasses import dataclass
from typing import Literal, Self

from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.stylus_rules import PRELOAD_TOLERANCE, StylusRules
from leadzero.controller.solvers.messages import Message
from leadzero.drivers.protocols import Reading

Verdict = Literal["unknown", "light", "good", "heavy", "wrong"]

# Drift and a lever's friction may set the free reading this far off, in mm.
_FREE_WITHIN = 0.02
# From one reading to the next, a hand seldom goes this far and lands on zero. The zero button always does.
_ZEROED_FROM = 0.03

_FIRST = (
    "The indicator's zero says nothing of the preload. Hold the stylus clear, and press “Stylus is free”."
)
_ZEROED = (
    "The reading jumped to zero, as when it is zeroed. Hold the stylus clear, and press “Stylus is free”."
)
_WRONG_WAY = (
    "The reading went the other way. Either the stylus was not free, or `pressed` in the rig file is wrong. "
    "Do not press further."
)


@dataclass(frozen=True)
class Advice:
    verdict: Verdict
    words: str
    pressed_mm: float | None = None


class Preload:
    def __init__(self, rules: StylusRules) -> None:
        self.rules = rules
        self._last: float | None = None
        self._free: float | None = None
        self._zeroed = False

    @classmethod
    def of(cls, rig: Rig) -> Self | None:
        """None where the rig file does not say enough of the stylus."""
        try:
            return cls(StylusRules.of(rig))
        except InputError:
            return None

    def see(self, reading: Reading) -> None:
        jumped = self._last is not None and abs(self._last) > _ZEROED_FROM
        # Otherwise a stylus that was zeroed at its preload could read as free, and be pressed twice as far.
        if self._free is not None and jumped and abs(reading.value_mm) < 1.5 * reading.resolution_mm:
            self._free, self._zeroed = None, True
        self._last = reading.value_mm

    def is_free_now(self) -> None:
        self._free, self._zeroed = self._last, False

    def advice(self) -> Advice:
        free, last, wanted = self._free, self._last, self.rules.preload
        if free is None or last is None:
            return Advice("unknown", _ZEROED if self._zeroed else _FIRST)
        pressed = (last - free) * self.rules.polarity
        if pressed < -_FREE_WITHIN:
            return Advice("wrong", _WRONG_WAY)
        pressed = max(0.0, pressed)
        if abs(off := round(pressed - wanted, 6)) <= PRELOAD_TOLERANCE:
            return Advice(
                "good", Message("The preload is good. The aim is {aim:.2f mm}.", aim=wanted), pressed
            )
        if off > 0:
            return Advice("heavy", Message("Too far. Back off by {by:.2f mm}.", by=off), pressed)
        words = "Press the stylus in by {by:.2f mm} more. Do not zero the indicator."
        return Advice("light", Message(words, by=-off), pressed)
