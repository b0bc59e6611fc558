"""`leadzero solve`: the gear solvers. Values stay text until they reach the worksheets."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from leadzero.controller.cli.common import EncodingOption, InchFlag, JsonFlag, StoreOption
from leadzero.controller.cli.gear_options import with_gear
from leadzero.controller.cli.solve.lead import lead
from leadzero.controller.cli.solve.output import Output, run, same_file, show, work_out
from leadzero.controller.errors import InputError

if TYPE_CHECKING:
    from leadzero.controller.config.part import Part

app = typer.Typer(
    name="solve",
    help="Work out gear data from measurements, and measurements from gear data.",
    no_args_is_help=True,
)

app.command("lead")(lead)

Text = str | None


def _length(text: str) -> Any:
    return typer.Option(help=text, metavar="LENGTH")


def _angle(text: str) -> Any:
    return typer.Option(help=text, metavar="ANGLE")


Draw = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a drawing: .svg, .png, .pdf or .dxf.")]
Batch = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Solve a table whose columns are named like these flags.")
]
Out = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the results of --batch as CSV.")]
Limits = Annotated[
    tuple[str, str] | None,
    typer.Option(
        metavar="LOW HIGH", help="Limits on the normal tooth thickness, or on an internal space width."
    ),
]
Spans = Annotated[
    list[str] | None, typer.Option(metavar="K=W", help="A span W over K teeth. Repeat for each.")
]
SpanError = Annotated[Text, _length("Standard deviation of one span; 0.005 if not given.")]
Rollers = Annotated[bool, typer.Option("--rollers", help="Rollers (pins or wires) in place of balls.")]


def _from_part(part: "Part | None", gear_fields: dict[str, Any]) -> dict[str, Any]:
    """A part's limits no longer hold once flags have changed the size of its teeth."""
    from leadzero.controller.config.gear import PITCH_KEYS
    from leadzero.controller.present.worksheets.thickness import gauge_fields

    fields = gauge_fields(part)
    if part and any(gear_fields.get(key) != getattr(part.gear, key) for key in PITCH_KEYS):
        fields.pop("thickness_limits", None)
    return fields


@app.command("span")
@with_gear
def span(
    gear_fields: dict[str, Any],
    part: Any,
    k: Annotated[Text, typer.Option("--k", metavar="K", help="Teeth to span; the best if not given.")] = None,
    measured: Annotated[Text, _length("A measured span, to turn into shift and thickness.")] = None,
    thickness_limits: Limits = None,
    anvil: Annotated[Text, _length("Face width that the anvils need; 2 if not given.")] = None,
    draw: Draw = None,
    batch: Batch = None,
    out: Out = None,
    encoding: EncodingOption = None,
    inch: InchFlag = False,
    json: JsonFlag = False,
) -> None:
    """The span over k teeth (base tangent length), or the tooth thickness from one."""
    limits = thickness_limits or _from_part(part, gear_fields).get("thickness_limits")
    fields = {"k": k, "measured": measured, "thickness_limits": limits, "anvil": anvil}
    run("span", gear_fields | fields, Output(json, inch, draw, batch, out, encoding=encoding))


@app.command("balls")
@with_gear
def balls(
    gear_fields: dict[str, Any],
    part: Any,
    ball: Annotated[Text, _length("Ball or roller diameter; the best stock size if not given.")] = None,
    rollers: Rollers = False,
    measured: Annotated[Text, _length("A measured M, to turn into shift and thickness.")] = None,
    thickness_limits: Limits = None,
    draw: Draw = None,
    batch: Batch = None,
    out: Out = None,
    encoding: EncodingOption = None,
    inch: InchFlag = False,
    json: JsonFlag = False,
) -> None:
    """M over or between balls or rollers, or the tooth thickness from it."""
    typed = {
        "ball": ball,
        "rollers": rollers or None,
        "measured": measured,
        "thickness_limits": thickness_limits,
    }
    fields = _from_part(part, gear_fields) | {key: value for key, value in typed.items() if value is not None}
    run("balls", gear_fields | fields, Output(json, inch, draw, batch, out, encoding=encoding))


@app.command("chord")
@with_gear
def chord(
    gear_fields: dict[str, Any],
    at_diameter: Annotated[Text, _length("Where to measure; the reference diameter if not given.")] = None,
    draw: Draw = None,
    batch: Batch = None,
    out: Out = None,
    encoding: EncodingOption = None,
    inch: InchFlag = False,
    json: JsonFlag = False,
) -> None:
    """The two settings of a gear-tooth caliper."""
    run(
        "chord",
        gear_fields | {"at_diameter": at_diameter},
        Output(json, inch, draw, batch, out, encoding=encoding),
    )


@app.command("pressure-angle")
@with_gear
def pressure_angle(
    gear_fields: dict[str, Any],
    span: Spans = None,
    span_error: SpanError = None,
    draw: Draw = None,
    batch: Batch = None,
    out: Out = None,
    encoding: EncodingOption = None,
    inch: InchFlag = False,
    json: JsonFlag = False,
) -> None:
    """The pressure angle, from spans over two or more numbers of teeth."""
    fields = {"span": span or None, "span_error": span_error}
    run("pressure-angle", gear_fields | fields, Output(json, inch, draw, batch, out, encoding=encoding))


@app.command("identify")
def identify(
    context: typer.Context,
    teeth: Annotated[Text, typer.Option(metavar="Z", help="Number of teeth.")] = None,
    tip: Annotated[Text, _length("Tip diameter.")] = None,
    caliper: Annotated[
        bool, typer.Option("--caliper", help="--tip was read straight across, even on odd teeth.")
    ] = False,
    root: Annotated[Text, _length("Root diameter.")] = None,
    tip_helix: Annotated[
        list[str] | None, _angle("A print rolled off the tips, from the axis. Repeat for each.")
    ] = None,
    lead: Annotated[Text, _length("Lead.")] = None,
    lead_uncertainty: Annotated[Text, _length("Its uncertainty, at 95 %.")] = None,
    capture: Annotated[
        Text, typer.Option(metavar="ID", help="A stored capture to take the lead from.")
    ] = None,
    span: Spans = None,
    m: Annotated[
        Text, typer.Option("--m", "--measured", metavar="LENGTH", help="M over or between balls.")
    ] = None,
    ball: Annotated[Text, _length("Diameter of those balls.")] = None,
    rollers: Rollers = False,
    internal: Annotated[bool, typer.Option("--internal", help="An internal gear or spline.")] = False,
    module: Annotated[Text, typer.Option(metavar="MM", help="Normal module, if known.")] = None,
    dp: Annotated[Text, typer.Option(metavar="P", help="Normal diametral pitch, if known.")] = None,
    pressure_angle: Annotated[Text, _angle("Normal pressure angle, if known.")] = None,
    helix_angle: Annotated[Text, _angle("Helix angle, if known; 0 for a spur gear.")] = None,
    hand: Annotated[Text, typer.Option(metavar="left|right", help="Hand, for the data sheet.")] = None,
    face_width: Annotated[Text, _length("Face width, for the data sheet.")] = None,
    addendum: Annotated[Text, typer.Option(metavar="FACTOR", help="Addendum in modules, if unusual.")] = None,
    clearance: Annotated[
        Text, typer.Option(metavar="FACTOR", help="Clearance in modules, if unusual.")
    ] = None,
    span_error: SpanError = None,
    diameter_error: Annotated[
        Text, _length("Standard deviation of a diameter; 0.01, or 0.03 with --caliper.")
    ] = None,
    candidates: Annotated[Text, typer.Option(metavar="N", help="How many to list; 5 if not given.")] = None,
    write_part: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the best as a part file.")
    ] = None,
    name: Annotated[Text, typer.Option(help="The part's name; the file's if not given.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Let --write-part replace a file.")] = False,
    draw: Draw = None,
    batch: Batch = None,
    out: Out = None,
    encoding: EncodingOption = None,
    store: StoreOption = None,
    inch: InchFlag = False,
    json: JsonFlag = False,
) -> None:
    """Find the standard gears that fit your measurements of an unknown gear, and give a data sheet."""
    from leadzero.controller.config.saving import replacing
    from leadzero.controller.present.worksheets.forms import IdentifyForm
    from leadzero.controller.present.worksheets.identify import IdentifySheet

    fields = {key: context.params[key] or None for key in IdentifyForm.model_fields}
    output = Output(json, inch, draw, batch, out, store, encoding)
    if write_part is None:
        run("identify", fields, output)
        return
    if batch:
        raise InputError("--write-part saves one gear. Leave out either it or --batch.")
    if write_part.exists() and not force:
        raise InputError(f"{write_part} already exists. Give another name, or --force to replace it.")
    sheet = work_out("identify", fields, output)
    assert isinstance(sheet, IdentifySheet)
    with replacing(write_part) as file:
        file.write(
            sheet.part_file(((name or "").strip() or write_part.stem)[:200]).encode("utf-8", "replace")
        )
    show(sheet, output)


@app.command("screw")
def screw(
    file: Annotated[
        Path | None, typer.Argument(help="The end section: a table with columns x and y, or a DXF drawing.")
    ] = None,
    lead: Annotated[Text, _length("Lead: the advance of one thread in a full turn.")] = None,
    other_flank: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The other flank, if it differs.")
    ] = None,
    layer: Annotated[Text, typer.Option(help="The DXF layer that holds the section.")] = None,
    cycloid: Annotated[
        Text, _length("In place of FILE: a cycloidal pump screw of this root diameter.")
    ] = None,
    tip: Annotated[Text, _length("The cycloid's tip diameter; 5/3 of the root if not given.")] = None,
    land: Annotated[Text, _angle("The cycloid's tip land; 32.4 if not given.")] = None,
    draw: Draw = None,
    batch: Batch = None,
    out: Out = None,
    encoding: EncodingOption = None,
    inch: InchFlag = False,
    json: JsonFlag = False,
) -> None:
    """The normal chordal thickness of a screw thread, and the angle to set the micrometer at."""
    from leadzero.controller.config.sections import read_section

    fields: dict[str, Any] = {"lead": lead, "cycloid": cycloid, "tip": tip, "land": land}
    for key, path in (("points", file), ("other_flank", other_flank)):
        if same_file(path, draw) or same_file(path, out):
            raise InputError(f"{path} is the section itself, and would be overwritten. Give another name.")
        fields[key] = read_section(path, layer, encoding) if path else None
    run("screw", fields, Output(json, inch, draw, batch, out, encoding=encoding))
