"""The worksheet for a worm."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.limits import limits_about
from leadzero.controller.config.quantities import MM_PER_INCH, format_length
from leadzero.controller.present.document import Block, Row
from leadzero.controller.present.worksheets.replacement_forms import WormForm
from leadzero.controller.present.worksheets.size_check import SizeCheck
from leadzero.controller.present.worksheets.worksheet import Worksheet, attributes, facts, noted, with_minutes
from leadzero.controller.solvers.checks import check_count, check_length, check_range
from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.gear import MODULES
from leadzero.controller.solvers.gears.worm import (
    ADDENDUM,
    FORMS,
    MOST_STARTS,
    Wires,
    Worm,
    best_wire,
    measure_worm,
    worm_limits,
)
from leadzero.controller.solvers.messages import Message, joined

if TYPE_CHECKING:
    from leadzero.controller.present.drawings.shapes import Sketch

_SIZE_KEYS = ("axial_module", "axial_pitch", "axial_dp", "module")
_SHAPES = {"ZA": "straight in the axial section", "ZN": "straight square to the space", "ZI": "involute"}
# A smaller difference in M is lost in a micrometer's reading.
_NOTICEABLE_MM = 0.002


@dataclass(frozen=True)
class WormSheet(Worksheet):
    wires: Wires
    check: SizeCheck
    assumed: tuple[str, ...]

    def json_values(self) -> dict[str, object]:
        worm = self.wires.worm
        lengths = "lead axial_module normal_module axial_pitch tip_diameter root_diameter base_diameter"
        sizes = attributes(worm, f"{lengths} axial_thickness normal_thickness")
        return {
            **attributes(worm, "starts form lead_angle_deg pressure_angle_deg axial_pressure_angle_deg"),
            "tool_angle_deg": worm.tool_angle_deg,
            "reference_diameter_mm": worm.diameter,
            **{f"{name}_mm": mm for name, mm in sizes.items()},
            **attributes(self.wires, "wire_mm m_mm contact_diameter_mm above_tips_mm root_clearance_mm"),
            "best_wire_mm": best_wire(worm),
            **self.check.json_values(),
            "assumed": list(self.assumed),
        }

    def answer(self, inch: bool) -> list[Row]:
        wires = f"wires of {format_length(self.wires.wire_mm, inch)}"
        lead = "Lead", format_length(self.wires.worm.lead, inch), ""
        return [*self.check.answer("M over three wires", wires, inch), lead]

    def blocks(self, inch: bool) -> list[Block]:
        wires, worm = self.wires, self.wires.worm

        def marked(text: str, name: str, note: str = "") -> str:
            return noted(text, note, "assumed" * (name in self.assumed))

        results = [
            ("Lead", format_length(worm.lead, inch)),
            ("Lead angle", with_minutes(worm.lead_angle_deg, 4, "")),
            ("Wire diameter", format_length(wires.wire_mm, inch)),
            ("M over three wires", format_length(wires.m_mm, inch)),
            *self.check.rows(inch),
            ("Contact diameter", format_length(wires.contact_diameter_mm, inch, 3)),
            ("Height above the tips", format_length(wires.above_tips_mm, inch, 3)),
            ("Best wire", format_length(best_wire(worm), inch)),
        ]
        data = [
            ("Starts", str(worm.starts)),
            ("Flank form", marked(worm.form, "form", _SHAPES[worm.form])),
            ("Axial module", f"{worm.axial_module:.6g}"),
            ("Normal module", f"{worm.normal_module:.6g}"),
            ("Axial pitch", format_length(worm.axial_pitch, inch)),
            ("Normal pressure angle", marked(f"{worm.pressure_angle_deg:.3f}°", "pressure_angle")),
            ("Axial pressure angle", f"{worm.axial_pressure_angle_deg:.3f}°"),
            ("Half angle of the tool", f"{worm.tool_angle_deg:.3f}°"),
            ("Axial thread thickness", marked(format_length(worm.axial_thickness, inch), "thickness")),
            ("Normal thread thickness", format_length(worm.normal_thickness, inch)),
            ("Reference diameter", marked(format_length(worm.diameter, inch, 3), "diameter")),
            ("Tip diameter", marked(format_length(worm.tip_diameter, inch, 3), "tip")),
            ("Root diameter", marked(format_length(worm.root_diameter, inch, 3), "root")),
        ]
        if worm.base_diameter:
            data.append(("Base diameter", format_length(worm.base_diameter, inch, 3)))
        return [facts("Worm", results), facts("Data", data)]

    def sketch(self, inch: bool) -> "Sketch":
        from leadzero.controller.present.drawings.worm import draw_worm

        return draw_worm(self.wires, inch)


def _size(form: WormForm) -> tuple[float, float]:
    """The axial module and the reference diameter."""
    given = [key for key in _SIZE_KEYS if getattr(form, key) is not None]
    if len(given) != 1:
        choices = "axial module, axial pitch, axial diametral pitch and normal module"
        raise FieldError(
            {given[-1] if given else "axial_module": f"give {'only ' * bool(given)}one of {choices}."}
        )
    key, value = given[0], getattr(form, given[0])
    check_count("starts", "The number of starts", form.starts, 1, MOST_STARTS)
    check_length("diameter", "The reference diameter", form.diameter)
    check_length("tip", "The tip diameter", form.tip)
    module = {"axial_pitch": value / math.pi, "axial_dp": value and MM_PER_INCH / value}.get(key, value)
    check_range(key, "The module", module, *MODULES, " mm")
    if key == "module":
        if form.diameter is None or form.starts * module >= form.diameter:
            raise FieldError(
                {"diameter": "with a normal module, give a reference diameter above starts × module."}
            )
        module /= math.cos(math.asin(form.starts * module / form.diameter))
    if form.diameter is not None:
        return module, form.diameter
    if form.tip is None or form.tip <= 2 * ADDENDUM * module:
        raise FieldError(
            {"diameter": "give the reference diameter. If it is not known, give the tip diameter."}
        )
    return module, form.tip - 2 * ADDENDUM * module


def _worm(form: WormForm, shape: str) -> Worm:
    worm = Worm(form.starts, *_size(form), shape, thickness=form.thickness, tip=form.tip, root=form.root)
    if form.tool_angle is None:
        return worm if form.pressure_angle is None else replace(worm, pressure_angle_deg=form.pressure_angle)
    if form.pressure_angle is not None:
        raise FieldError({"tool_angle": "give the pressure angle or the tool's angle, not both."})
    return worm.with_tool_angle(form.tool_angle)


def _other_readings(form: WormForm, wires: Wires) -> list[str]:
    """Where the drawing could be read in another way that gives a different M."""
    worm, warnings = wires.worm, list[str]()
    with suppress(GeometryError):
        if form.form is None:
            others = {shape: measure_worm(_worm(form, shape), wires.wire_mm).m_mm for shape in FORMS[:2]}
            if max(abs(m - wires.m_mm) for m in others.values()) > _NOTICEABLE_MM:
                sizes = [Message("{m:.4f mm} for {shape}", m=m, shape=shape) for shape, m in others.items()]
                text = "The flank form is assumed to be ZI. M would be {sizes}. Give the form."
                warnings.append(Message(text, sizes=joined(sizes, ", and ")))
        elif form.tool_angle is None:
            m = measure_worm(worm.with_tool_angle(worm.pressure_angle_deg), wires.wire_mm).m_mm
            if abs(m - wires.m_mm) > _NOTICEABLE_MM:
                text = (
                    "The drawing of a {shape} worm often gives the angle of the tool. If {angle:g}° is that "
                    "angle, M is {m:.4f mm}: give it as the tool's angle, in place of the pressure angle."
                )
                warnings.append(Message(text, shape=worm.form, angle=worm.pressure_angle_deg, m=m))
    return warnings


def worm_sheet(form: WormForm) -> WormSheet:
    worm = _worm(form, form.form or "ZI")
    actual = None if form.measured is None else measure_worm(worm, form.wire, measured=form.measured)
    wires = measure_worm(worm, form.wire)
    sizes = form.thickness_limits and limits_about(form.thickness_limits, worm.axial_thickness)
    limits = worm_limits(worm, wires.wire_mm, sizes) if sizes else None
    check = SizeCheck(
        wires.m_mm, limits, form.measured, "axial thickness", (actual or wires).worm.axial_thickness
    )
    assumed = [key for key in ("form", "diameter", "thickness", "tip", "root") if getattr(form, key) is None]
    assumed += ["pressure_angle"] * (form.pressure_angle is None and form.tool_angle is None)
    return WormSheet(
        [*(actual or wires).warnings, *_other_readings(form, wires)], wires, check, tuple(assumed)
    )
