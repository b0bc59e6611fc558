"""Writes a drawing as SVG, PNG, PDF or DXF."""

import io
from html import escape
from pathlib import Path

from leadzero.controller.config.saving import replacing
from leadzero.controller.errors import InputError
from leadzero.controller.present.drawings.shapes import LAYERS, Sketch

FORMATS = ("svg", "png", "pdf", "dxf")
_SVG_SIZE = 760  # pixels along the longer side
_PAPER_INCHES = 9.0


def _thinned(points: tuple[complex, ...], sag: float) -> list[complex]:
    """Leaves out points that a screen could not show."""
    kept, start = [points[0]], 0
    for end in range(2, len(points)):
        chord = points[end] - points[start]
        probes = (points[(start + end) // 2], points[end - 1])
        if any(abs(((p - points[start]) * chord.conjugate()).imag) >= sag * abs(chord) for p in probes):
            start = end - 1
            kept.append(points[start])
    return [*kept, points[-1]]


def to_svg(drawing: Sketch) -> str:
    """Written directly, as matplotlib is too slow for a form that redraws at each key."""
    low, high = drawing.bounds()
    size = high - low
    scale = _SVG_SIZE / max(size.real, size.imag)
    width, height = size.real * scale, size.imag * scale

    def place(point: complex) -> tuple[str, str]:
        x, y = (point.real - low.real) * scale, (high.imag - point.imag) * scale
        return f"{round(x, 1):g}", f"{round(y, 1):g}"

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.1f} {height:.1f}" role="img" style="max-width:100%;height:auto" '
        f'font-family="sans-serif" font-size="{drawing.letter * scale:.1f}">',
        f"<title>{escape(drawing.title)}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
    ]
    for layer, pen in LAYERS.items():
        style = ' stroke-linejoin="round"' + ' stroke-dasharray="5 3"' * pen.dashed
        parts.append(f'<g fill="none" stroke="{pen.colour}" stroke-width="{pen.width}"{style}>')
        for line in drawing.lines:
            if line.layer == layer:
                points = " ".join(",".join(place(point)) for point in _thinned(line.points, 0.1 / scale))
                parts.append(f'<polyline points="{points}"/>')
        for circle in drawing.circles:
            if circle.layer == layer:
                x, y = place(circle.centre)
                parts.append(f'<circle cx="{x}" cy="{y}" r="{circle.radius * scale:.1f}"/>')
        parts.append("</g>")
    for label in drawing.labels:
        x, y = place(label.at)
        anchor = ' text-anchor="middle"' if label.centred else ""
        colour = LAYERS[label.layer].colour
        parts.append(f'<text x="{x}" y="{y}" fill="{colour}"{anchor}>{escape(label.text)}</text>')
    return "\n".join([*parts, "</svg>\n"])


def _to_picture(drawing: Sketch, kind: str) -> bytes:
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    low, high = drawing.bounds()
    size = high - low
    inches_per_mm = _PAPER_INCHES / max(size.real, size.imag)
    figure = Figure(figsize=(size.real * inches_per_mm, size.imag * inches_per_mm))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low.real, high.real), ylim=(low.imag, high.imag))
    axes.set_axis_off()
    for line in drawing.lines:
        pen = LAYERS[line.layer]
        xs, ys = [point.real for point in line.points], [point.imag for point in line.points]
        axes.plot(xs, ys, "--" if pen.dashed else "-", color=pen.colour, linewidth=pen.width)
    for circle in drawing.circles:
        pen = LAYERS[circle.layer]
        patch = Circle((circle.centre.real, circle.centre.imag), circle.radius, fill=False, zorder=3)
        patch.set(edgecolor=pen.colour, linewidth=pen.width, linestyle="--" if pen.dashed else "-")
        axes.add_patch(patch)
    for label in drawing.labels:
        axes.text(
            label.at.real,
            label.at.imag,
            label.text,
            color=LAYERS[label.layer].colour,
            fontsize=drawing.letter * inches_per_mm * 72,
            horizontalalignment="center" if label.centred else "left",
            parse_math=False,
        )
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=150, metadata={"Title": drawing.title})
    return file.getvalue()


def _to_dxf(drawing: Sketch) -> bytes:
    from ezdxf import units, zoom
    from ezdxf.enums import TextEntityAlignment
    from ezdxf.filemanagement import new

    document = new("R2010", units=units.MM)
    dash = drawing.letter / 2
    document.linetypes.add("DASHED", [1.5 * dash, dash, -dash / 2])
    for name, pen in LAYERS.items():
        document.layers.add(name, color=pen.index, linetype="DASHED" if pen.dashed else "Continuous")
    space = document.modelspace()
    for line in drawing.lines:
        space.add_lwpolyline([(p.real, p.imag) for p in line.points], dxfattribs={"layer": line.layer})
    for circle in drawing.circles:
        space.add_circle((circle.centre.real, circle.centre.imag), circle.radius, {"layer": circle.layer})
    for label in drawing.labels:
        # DXF measures text by its capitals.
        text = space.add_text(label.text, height=0.7 * drawing.letter, dxfattribs={"layer": label.layer})
        align = TextEntityAlignment.CENTER if label.centred else TextEntityAlignment.LEFT
        text.set_placement((label.at.real, label.at.imag), align=align)
    zoom.window(space, *((corner.real, corner.imag) for corner in drawing.bounds()))
    stream = io.StringIO()
    document.write(stream)
    return document.encode(stream.getvalue())


def format_of(path: str | Path) -> str:
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a drawing's name must end in .svg, .png, .pdf or .dxf.")
    return kind


def to_bytes(drawing: Sketch, kind: str) -> bytes:
    """`kind` is one of FORMATS."""
    if kind == "svg":
        return to_svg(drawing).encode()
    return _to_dxf(drawing) if kind == "dxf" else _to_picture(drawing, kind)


def save_drawing(drawing: Sketch, path: str | Path) -> None:
    """In the format that the name's ending gives."""
    data = to_bytes(drawing, format_of(path))
    with replacing(path) as file:
        file.write(data)
