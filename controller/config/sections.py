"""Reads the points of a screw's end section from a table or a DXF drawing."""

import io
import itertools
import logging
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from leadzero.controller.config.grids import MOST_MB
from leadzero.controller.config.tables import Column, parse_table
from leadzero.controller.config.text import read_bytes
from leadzero.controller.errors import InputError

MOST_POINTS = 100_000
_COLUMNS = (Column("x", "length", ("xi", "ξ")), Column("y", "length", ("eta", "η")))
# mm in each of the drawing units that DXF's $INSUNITS can name; 0 is "not stated".
_DXF_UNITS = {0: 1.0, 1: 25.4, 4: 1.0, 5: 10.0}
_CURVES = ("LINE", "ARC", "LWPOLYLINE", "POLYLINE", "SPLINE", "ELLIPSE")
_HELPER_LINES = ("center", "centre", "dash", "hidden", "phantom")

Point = tuple[float, float]


def read_section(path: str | Path, layer: str | None = None, encoding: str | None = None) -> list[Point]:
    return parse_section(read_bytes(path, MOST_MB), str(path), layer, encoding)


def parse_section(
    data: bytes, source: str, layer: str | None = None, encoding: str | None = None
) -> list[Point]:
    """(x, y) in mm. `source` is the file's name, whose ending tells a DXF drawing from a table."""
    if source.lower().endswith(".dxf"):
        return _from_dxf(data, source, layer)
    table = parse_table(data, source, _COLUMNS, headerless=True, most_rows=MOST_POINTS, encoding=encoding)
    return [(row["x"], row["y"]) for row in table.rows]


def _from_dxf(data: bytes, source: str, layer: str | None) -> list[Point]:
    from ezdxf import recover
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)  # it would print each repair that it makes
    # A damaged drawing can raise nearly anything from the parser.
    try:
        binary = data.startswith(b"AutoCAD Binary DXF")
        document = Drawing.load(binary_tags_loader(data)) if binary else recover.read(io.BytesIO(data))[0]
        layers: dict[str, list[Any]] = {}
        for entity in itertools.islice(_exploded(document.modelspace()), MOST_POINTS + 1):
            if entity.dxftype() in (*_CURVES, "POINT") and (layer or not _is_helper(entity, document)):
                layers.setdefault(entity.dxf.layer.lower(), []).append(entity)
        if not layers:
            raise InputError(
                f"{source} holds no lines, arcs, splines or points. Draw the section in model space."
            )
        if (layer.lower() not in layers) if layer else len(layers) > 1:
            raise InputError(
                f"{source} has curves on the layers {', '.join(layers)}. Name the section's layer."
            )
        points = _sampled(layers[layer.lower()] if layer else next(iter(layers.values())))
    except InputError:
        raise
    except Exception:
        raise InputError(f"{source} is not a DXF drawing, or is damaged. Export it again.") from None
    # Many programs leave the unit at metres, which no screw is drawn in.
    scale = _DXF_UNITS.get(document.units, 1.0)
    return [(x * scale, y * scale) for x, y in points]


def _exploded(entities: Iterable[Any], depth: int = 0) -> Iterator[Any]:
    for entity in entities:
        if entity.dxftype() != "INSERT":
            yield entity
        elif depth < 4:
            yield from _exploded(entity.virtual_entities(), depth + 1)


def _is_helper(entity: Any, document: Any) -> bool:
    """Centre lines and construction lines are no part of the section."""
    linetype = entity.dxf.linetype.lower()
    if linetype == "bylayer" and entity.dxf.layer in document.layers:
        linetype = document.layers.get(entity.dxf.layer).dxf.linetype.lower()
    return entity.dxf.layer.lower() == "defpoints" or any(word in linetype for word in _HELPER_LINES)


def _sampled(entities: list[Any]) -> list[Point]:
    from ezdxf.path import make_path

    points = [entity.dxf.location for entity in entities if entity.dxftype() == "POINT"]
    curves = [entity for entity in entities if entity.dxftype() != "POINT"]
    pieces = [
        piece
        for curve in curves
        for piece in (curve.virtual_entities() if curve.dxftype().endswith("POLYLINE") else [curve])
    ]
    size = max(
        (vertex.magnitude for curve in curves for vertex in make_path(curve).control_vertices()), default=0
    )
    for piece in pieces:
        if piece.dxftype() == "LINE":
            # A short line is a step of a traced curve, true only at its ends. A long one is a flank.
            start, end = piece.dxf.start, piece.dxf.end
            steps = math.ceil(200 * start.distance(end) / size) if start.distance(end) > size / 8 else 1
            points += [start.lerp(end, step / steps) for step in range(steps + 1)]
        else:
            points += piece.flattening(size * 1e-6)
        if len(points) > 2 * MOST_POINTS:
            raise InputError(f"The drawing has more than {MOST_POINTS} points. Keep only the section.")
    return list(dict.fromkeys((round(point.x, 9), round(point.y, 9)) for point in points))
