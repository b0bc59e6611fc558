"""A verdict by word, shape and colour, and the deviation against its limits."""

from nicegui import ui

from leadzero.controller.config.quantities import format_length
from leadzero.controller.console.pages.gauge.stations import ICONS
from leadzero.controller.console.pages.widgets import box, dress, say, text
from leadzero.controller.gauge.verdicts import size_words, verdict_words
from leadzero.controller.present.gauge.words import signed
from leadzero.controller.records.gauge_results import PartResult
from leadzero.controller.records.gauge_times import local_time


class VerdictPanel:
    def __init__(self, inch: bool) -> None:
        self._inch = inch
        with box("verdict").props("role=status") as self._panel, box():
            self._icon = ui.icon("")
            self._word, self._size = text("", "word"), text("", "size")
            self._deviation, self._detail = text("", "deviation"), text("", "detail clip")

    def judged(self, result: PartResult) -> None:
        word, size = ("IN DOUBT", "") if result.doubt else (result.verdict.upper(), size_words(result))
        detail = [f"#{result.id} {result.serial}".strip(), f"M {format_length(result.m_mm, self._inch)}"]
        if result.thickness_deviation_mm is not None:
            detail.append(f"tooth {signed(result.thickness_deviation_mm, self._inch)}")
        if len(result.each_m_mm) > 1:
            detail.append(f"spread {format_length(result.spread_mm, self._inch)}")
        detail.append(f"{local_time(result.time):%H:%M:%S}")
        looks = "doubt" if result.doubt else result.verdict
        self._show(looks, ICONS[looks], word, size, result.deviation_mm, " · ".join(detail))

    def waiting(self, icon: str, word: str, deviation_mm: float | None, last: PartResult | None) -> None:
        detail = f"The last was #{last.id}: {verdict_words(last)}" if last else ""
        self._show("", icon, word, "", deviation_mm, detail)

    def _show(
        self, looks: str, icon: str, word: str, size: str, deviation: float | None, detail: str
    ) -> None:
        dress(self._panel, f"verdict {looks}")
        dress(self._word, "word" + " long" * (len(word) > 5))
        self._icon.name, self._word.text, self._detail.text = icon, word, detail or "\xa0"
        say(self._size, size)
        self._deviation.text = "\xa0" if deviation is None else signed(deviation, self._inch)


class LimitsBar:
    """The tolerance fills the middle half."""

    def __init__(self, inch: bool) -> None:
        self._inch = inch
        with box("card limits") as self._card:
            with box("band") as self._band:
                self._needle = box("needle")
            with box("ends"):
                self._ends = text(), text()

    def show(
        self, limits: tuple[float, float] | None, master_mm: float, marginal_mm: float, m_mm: float | None
    ) -> None:
        self._card.visible = limits is not None
        if limits is None:
            return
        low, high = limits

        def place(mm: float) -> float:
            return min(100.0, max(0.0, 25 + 50 * (mm - low) / (high - low or 1e-9)))

        edge = place(low + marginal_mm)
        stops = (
            ("#e9b3af", 25),
            ("var(--amber)", edge),
            ("var(--green)", 100 - edge),
            ("var(--amber)", 75),
            ("#e9b3af", 100),
        )
        self._band.style(
            f"background: linear-gradient(90deg, {', '.join(f'{c} 0 {to:.1f}%' for c, to in stops)})"
        )
        for end, limit in zip(self._ends, limits, strict=True):
            end.text = (
                f"{format_length(limit, self._inch)} ({signed(limit - master_mm, self._inch, unit=False)})"
            )
        self._needle.visible = m_mm is not None
        if m_mm is not None:
            self._needle.style(f"left: {place(m_mm):.1f}%")
