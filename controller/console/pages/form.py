"""Fields that are typed as text, and show what is wrong beside them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement
from nicegui.elements.mixins.value_element import ValueElement

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.form_units import FieldUnit, from_inches, to_inches, unit_mark
from leadzero.controller.config.part import Part
from leadzero.controller.config.quantities import as_text
from leadzero.controller.console.pages.frame import Page
from leadzero.controller.console.pages.widgets import address, box, dress, say, sentence, text
from leadzero.controller.errors import InputError

UNITS_HINT = "A bare number is in the unit that its field shows. 1.119in, 28.4mm, 3,5 and 17°45' work too."
LIMITS_HINT = "low-high, size±tolerance, or allowances"
_LONGEST_ADDRESS = 6000


@dataclass(frozen=True)
class _Field:
    frame: ui.element
    classes: str
    control: ValueElement[Any] | None
    problem: TextElement
    folded_in: ui.element | None


class Form:
    """Values go in and come out as flags and files take them: a bare length is mm, whatever the page shows."""

    def __init__(self, page: Page, start: Mapping[str, str], changed: Callable[[], Any]) -> None:
        self._page, self._start, self._changed = page, start, changed
        self._inch = page.inch
        self._units: dict[str, FieldUnit] = {}
        # What a field was given, and how it shows that. Until it is edited, it loses no digit to rounding.
        self._given: dict[str, tuple[str, str]] = {}
        page.unit_watchers.append(self._switch_units)
        self._fields: dict[str, _Field] = {}
        self._folded_in: ui.element | None = None
        self._defaults: dict[str, str] = {}
        self._filling = False

    def text(
        self,
        key: str,
        title: str,
        default: str = "",
        *,
        unit: FieldUnit = "",
        wide: bool = False,
        lines: int = 1,
    ) -> None:
        """`default` is shown in the empty field. One that is a length is given in mm."""
        self._units[key], self._defaults[key] = unit, default

        def make() -> ValueElement[Any]:
            control = (ui.input if lines == 1 else ui.textarea)(
                value=self._shown(key, self._start.get(key, ""))
            )
            self._mark_unit(key, control)
            return control.props(f"outlined dense autocomplete=off spellcheck=false rows={lines}")

        self.add(key, title, make, wide=wide)

    def flag(self, key: str, title: str) -> None:
        self.add(key, "", lambda: ui.checkbox(title, value=bool(self._start.get(key))), wide=len(title) > 20)

    def choice(self, key: str, title: str, options: Mapping[str, str], *, wide: bool = False) -> None:
        chosen = self._start[key] if self._start.get(key) in options else next(iter(options))
        self.add(
            key, title, lambda: ui.select(dict(options), value=chosen).props("outlined dense"), wide=wide
        )

    def add(self, key: str, title: str, make: Callable[[], Any], *, wide: bool = False) -> None:
        classes = "field" + " wide" * wide
        with box(classes) as frame:
            if title:
                text(title, "title")
            control = make()
            problem = text("", "problem").props("role=status")
        if not isinstance(control, ValueElement):
            control = None
        elif title:
            control.props["aria-label"] = title
        if control:
            control.on_value_change(lambda: None if self._filling else self._changed())
        self._fields[key] = _Field(frame, classes, control, problem, self._folded_in)

    def part_files(self, fields_of: Callable[[Part], Mapping[str, Any]]) -> None:
        """A list of the console's part files, if it has any. Choosing one fills the form."""
        shop = self._page.shop

        def chosen(file: str) -> None:
            try:
                if file:
                    self.fill(fields_of(shop.parts.load(file)))
            except InputError as error:
                self.show(FieldError({"file": str(error)}))

        def make() -> None:
            select = ui.select(files, with_input=True, on_change=lambda event: chosen(event.value or ""))
            select.props('outlined dense aria-label="Part file"')

        if files := shop.parts.files():
            self.add("file", "Part file", make, wide=True)

    @contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """It opens by itself once a field in it is filled in, or wrong."""
        with box(tag="details") as self._folded_in:
            text(title, tag="summary")
            with box("fields"):
                yield
        self._folded_in = None

    def offer(self, wanted: Callable[[str], bool]) -> None:
        for key, field in self._fields.items():
            field.frame.visible = wanted(key)

    def values(self) -> dict[str, str]:
        """Of the fields that are on offer and filled in."""
        return {key: value for key, value in self.all_values().items() if self._fields[key].frame.visible}

    def all_values(self) -> dict[str, str]:
        """With those of the fields that are not on offer now."""
        typed = {key: field.control.value for key, field in self._fields.items() if field.control}
        texts = {key: "yes" if value is True else str(value or "").strip() for key, value in typed.items()}
        return {key: self._meant(key, value) for key, value in texts.items() if value}

    def fill(self, values: Mapping[str, Any]) -> None:
        """Keys that `values` lacks are left as they are. None empties a field."""
        self._filling = True
        for key, value in values.items():
            if control := key in self._fields and self._fields[key].control:
                is_flag = isinstance(control, ui.checkbox)
                control.value = bool(value) if is_flag else self._shown(key, as_text(value))
        self._filling = False
        self._changed()

    def keep_in_address(self, path: str, **more: str) -> None:
        """So that a reload, a bookmark or the Back button brings the same form."""
        if len(target := address(path, **more, **self.all_values())) < _LONGEST_ADDRESS:
            ui.navigate.history.replace(target)

    def show(self, error: Exception | None) -> str:
        """Puts each problem beside its field, and returns what belongs to none."""
        problems = error.problems if isinstance(error, FieldError) else {"": str(error)} if error else {}
        placed, others = {}, []
        offered, filled = [key for key, field in self._fields.items() if field.frame.visible], self.values()
        for key, reason in problems.items():
            near = [k for k in offered if k == key or key.startswith(f"{k}.") or k.startswith(f"{key}.")]
            if near:
                placed[near[0]] = sentence(reason)
            else:
                others.append(sentence(reason))
        for key, field in self._fields.items():
            say(field.problem, placed.get(key, ""))
            empty = field.control is not None and key not in filled
            dress(field.frame, field.classes + " wrong" * (key in placed) + " empty" * empty)
            if field.folded_in and (key in placed or key in filled) and "open" not in field.folded_in.props:
                field.folded_in.props["open"] = True
        return "\n".join(others)

    def as_shown(self, key: str, value: str) -> str:
        """A value of that field with its unit, for a sentence."""
        unit = self._units.get(key, "")
        shown = to_inches(value, unit) if self._inch else value
        return f"{shown} {unit_mark(unit, self._inch)}".strip() if shown[-1:].isdigit() else shown

    def _shown(self, key: str, value: str) -> str:
        shown = to_inches(value, self._units.get(key, "")) if self._inch else value
        self._given[key] = value, shown
        return shown

    def _meant(self, key: str, typed: str) -> str:
        value, shown = self._given.get(key, ("", ""))
        if typed == shown:
            return value
        return from_inches(typed, self._units.get(key, "")) if self._inch else typed

    def _mark_unit(self, key: str, control: ValueElement[Any]) -> None:
        unit, default = self._units[key], self._defaults[key]
        control.props["suffix"] = unit_mark(unit, self._inch)
        is_a_size = self._inch and not any(map(str.isalpha, default))
        control.props["placeholder"] = to_inches(default, unit) if is_a_size else default

    def _switch_units(self) -> None:
        """A length stays the same length, so its number changes."""
        values, self._inch, self._filling = self.all_values(), self._page.inch, True
        for key in self._units:
            if control := self._fields[key].control:
                control.value = self._shown(key, values.get(key, ""))
                self._mark_unit(key, control)
        self._filling = False
