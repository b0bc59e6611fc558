import itertools
import math

import ezdxf
import numpy as np
import pytest

from leadzero.controller.config.sections import read_section
from leadzero.controller.errors import InputError
from leadzero.solvers import cycloidal_flank, measure_screw

FLANK = [cycloidal_flank(27)(t) for t in np.linspace(0, 1, 50)]


def chord(path, layer=None):
    return measure_screw(read_section(path, layer), 90).chord_mm


def whole_tooth(space):
    space.add_spline(FLANK)
    space.add_lwpolyline([(x, -y) for x, y in FLANK])
    space.add_arc((0, 0), 22.5, -16.2, 16.2)
    foot = math.degrees(math.atan2(FLANK[0][1], FLANK[0][0]))
    space.add_arc((0, 0), 13.5, foot, -foot)
    space.add_line((-30, 0), (30, 0), {"linetype": "CENTER"})
    space.add_text("Driving screw")


def in_a_block(space):
    space.doc.blocks.new("flank").add_lwpolyline([(x - 5, y) for x, y in FLANK])
    space.add_blockref("flank", (5, 0))


def in_inches(space):
    space.doc.units = 1
    space.add_polyline2d([(x / 25.4, y / 25.4) for x, y in FLANK])


@pytest.mark.parametrize(
    "draw",
    [
        whole_tooth,
        in_a_block,
        in_inches,
        lambda s: [s.add_point(p) for p in FLANK],
        lambda s: [s.add_line(b, a) for a, b in itertools.pairwise(FLANK)],
    ],
)
@pytest.mark.parametrize("form", ["asc", "bin"])
def test_dxf(tmp_path, draw, form):
    document = ezdxf.new(setup=["linetypes"])
    draw(document.modelspace())
    document.saveas(tmp_path / "s.DXF", fmt=form)
    assert chord(tmp_path / "s.DXF") == pytest.approx(14.5608, abs=0.0005)


def test_several_layers_need_a_choice(tmp_path):
    document = ezdxf.new()
    document.modelspace().add_lwpolyline(FLANK, dxfattribs={"layer": "Section"})
    document.modelspace().add_line((0, 0), (200, 0), {"layer": "Frame"})
    document.saveas(tmp_path / "s.dxf")
    with pytest.raises(InputError, match="layers section, frame"):
        read_section(tmp_path / "s.dxf")
    assert chord(tmp_path / "s.dxf", "SECTION") == pytest.approx(14.5608, abs=0.0005)


@pytest.mark.parametrize("data", [b"", b"x,y\n1,2\n", b"AutoCAD Binary DXF\r\n\x1a\x00\xff"])
def test_what_is_no_drawing(tmp_path, data):
    (tmp_path / "s.dxf").write_bytes(data)
    with pytest.raises(InputError, match=r"s\.dxf"):
        read_section(tmp_path / "s.dxf")


def test_bare_points_need_no_header(tmp_path):
    (tmp_path / "s.txt").write_text("".join(f"{x:.5f} {y:.5f}\n" for x, y in FLANK))
    assert chord(tmp_path / "s.txt") == pytest.approx(14.5608, abs=0.0005)
