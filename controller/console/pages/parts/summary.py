"""What a part is, and whether a gauge station can take it."""

from leadzero.controller.config.part import Part
from leadzero.controller.config.part_fields import nominal_m
from leadzero.controller.config.quantities import format_length, format_range
from leadzero.controller.present.document import Block, Facts, Headline, Row, Words
from leadzero.controller.present.worksheets.thickness import gear_facts


def lacks_for_gauging(part: Part) -> list[str]:
    gauge = part.gauge
    needs = {
        "a ball": gauge,
        "the master's certified M": gauge and gauge.master,
        "limits": gauge and part.m_limits(),
    }
    return [name for name, given in needs.items() if not given]


def in_short(part: Part) -> str:
    gear = part.gear.gear()
    size = f"{part.gear.dp:g} DP" if part.gear.dp else f"module {gear.module:.5g}"
    helix = f"{gear.helix_angle_deg:.4f}° {gear.hand or ''}".strip() if gear.lead else "spur"
    return f"{gear.teeth} {'internal ' * gear.internal}teeth, {size}, {helix}"


def part_blocks(part: Part, inch: bool) -> list[Block]:
    rows: list[Row] = []
    if part.gauge:
        rows.append(("Nominal M", format_length(nominal_m(part), inch), ""))
    if limits := part.m_limits():
        rows.append(("Limits on M", format_range(*limits, inch), ""))
    lacks, far_off = lacks_for_gauging(part), _far_off(part, inch)
    gauging = "needs " + " and ".join(filter(None, (", ".join(lacks[:-1]), *lacks[-1:])))
    required = part.tolerances and part.tolerances.required()
    uses = [
        (
            "A gauge station",
            gauging
            if lacks
            else "must not use it before the warning is checked"
            if far_off
            else "can take this part",
            "",
        ),
        (
            "An inspection",
            "gives a verdict" if required else "gives figures, but no verdict without a class or limits",
            "",
        ),
    ]
    return [
        Headline(rows),
        Words("", [*part.gear.warnings, *far_off], warning=True),
        Facts("Use", uses),
        gear_facts(part.gear.gear(), part.gear.pressure_angle_source, inch),
    ]


def _far_off(part: Part, inch: bool) -> list[str]:
    """Such as limits on the span that were typed as limits on M, or inches that were typed as mm."""
    if not part.gauge:
        return []
    nominal, most = nominal_m(part), part.gear.gear().module / 2
    sizes: dict[str, list[float | None]] = {
        "The master is": [part.gauge.master],
        "A limit is": [*(part.m_limits() or ())],
    }
    return [
        f"{what} {format_length(far[0], inch)}, but this gear's M is {format_length(nominal, inch)}. Check that "
        "figure, the gear and the ball."
        for what, each in sizes.items()
        if (far := [mm for mm in each if mm and abs(mm - nominal) > most])
    ]
