import math
from xml.etree import ElementTree

import ezdxf
import numpy as np
import pytest

from leadzero.controller.present.drawings.gears import draw_balls, draw_span
from leadzero.controller.present.drawings.writers import save_drawing, to_bytes
from leadzero.controller.present.worksheets.solve import solve
from leadzero.solvers import Gear, measure_balls, measure_span


@pytest.mark.parametrize(
    "gear",
    [Gear(26, 5, 20, 40, 0.8), Gear(30, 2), Gear(9, 4, 25, 0, 0.3), Gear(103, 8, 20, 15.8), Gear(5000, 1)],
)
def test_the_span_off_the_drawn_outline_is_the_formulas(tmp_path, gear):
    span = measure_span(gear)
    save_drawing(draw_span(span), tmp_path / "w.dxf")
    document = ezdxf.readfile(tmp_path / "w.dxf")
    assert not document.audit().has_errors

    def points(*layers):
        lines = [line for line in document.modelspace().query("LWPOLYLINE") if line.dxf.layer in layers]
        return [np.array([complex(*point) for point in line.get_points("xy")]) for line in lines]

    # Close the jaws on the k teeth in the middle, and on their involutes where those are produced.
    outline = np.concatenate(points("OUTLINE"))
    spanned = outline[np.abs(np.angle(outline / 1j)) < math.pi * span.k / gear.teeth]
    flanks = np.concatenate([spanned[np.abs(spanned) > gear.flank[0] / 2], *points("EXTENSION")])
    to_normal = math.cos(gear.base_helix_angle_rad)
    assert np.ptp(flanks.real) * to_normal == pytest.approx(span.span_mm, abs=1e-6)
    assert 2 * np.abs(np.concatenate(points("GAUGE")).real).min() * to_normal == pytest.approx(span.span_mm)


@pytest.mark.parametrize("teeth", [30, 31, 401])
@pytest.mark.parametrize("internal", [False, True])
def test_the_drawn_balls_touch_both_flanks_and_give_m(teeth, internal):
    balls = measure_balls(Gear(teeth, 2, shift=0.1, internal=internal))
    drawing = draw_balls(balls)
    outline = np.concatenate([line.points for line in drawing.lines if line.layer == "OUTLINE"])
    first, second = (circle for circle in drawing.circles if circle.layer == "GAUGE")
    for ball in (first, second):
        left = (outline / ball.centre).imag > 0
        for side in (outline[left], outline[~left]):
            assert np.abs(side - ball.centre).min() == pytest.approx(ball.radius, abs=0.002)
    assert abs(first.centre - second.centre) + balls.gear.sign * 2 * first.radius == pytest.approx(balls.m_mm)


@pytest.mark.parametrize(
    ("method", "fields", "text"),
    [
        ("span", {"teeth": 30, "module": 2}, "W = 0.84666 in"),
        ("balls", {"teeth": 30, "module": 2, "helix_angle": 15, "ball": 3.5}, "M = 2.64182 in"),
        ("chord", {"teeth": 12, "module": 10, "shift": 0.3}, "Chord 0.70179 in"),
        ("screw", {"cycloid": 27}, "S = 0.57326 in"),
    ],
)
def test_each_svg_is_xml_that_carries_its_result(method, fields, text):
    assert text in "".join(
        ElementTree.fromstring(solve(method, fields).document("", "", inch=True).blocks[-1].svg).itertext()
    )


def test_pictures_and_awkward_text():
    drawing = draw_span(measure_span(Gear(30, 2)))
    drawing.label(0, r"<b> & $\nosuch$")
    assert to_bytes(drawing, "png").startswith(b"\x89PNG")
    assert to_bytes(drawing, "pdf").startswith(b"%PDF")
    assert "<b> &" in "".join(ElementTree.fromstring(to_bytes(drawing, "svg")).itertext())


@pytest.mark.parametrize("teeth", [7, 100, 120, 200, 900, 5000])
def test_the_teeths_numbers_do_not_overlap(teeth):
    span = measure_span(Gear(teeth, 2, shift=0.3))
    drawing = draw_span(span)
    numbers = [label for label in drawing.labels if label.text.isdigit()]
    assert (numbers[0].text, numbers[-1].text) == ("1", str(span.k))
    assert np.abs(np.diff([label.at for label in numbers])).min() > drawing.letter * len(str(span.k))


def test_an_internal_span_is_taken_with_balls_inside_the_spaces():
    span = measure_span(Gear(40, 2, internal=True))
    drawing = draw_span(span)
    first, second = (circle for circle in drawing.circles if circle.layer == "GAUGE")
    assert abs(first.centre - second.centre) + 2 * first.radius == pytest.approx(span.span_mm)
    assert any("40 internal teeth" in label.text for label in drawing.labels)


@pytest.mark.parametrize("internal", [False, True])
def test_a_large_gears_ball_is_shown_enlarged_in_its_seat(internal):
    drawing = draw_balls(measure_balls(Gear(201, 2, internal=internal)))
    (ball,) = (circle for circle in drawing.circles if circle.layer == "DETAIL")
    (outline,) = (np.array(line.points) for line in drawing.lines if line.layer == "DETAIL")
    assert ball.radius > drawing.letter
    for side in (outline[outline.real > 0], outline[outline.real < 0]):
        assert np.abs(side - ball.centre).min() == pytest.approx(ball.radius, rel=1e-6)
