"""The gear solvers. They do no I/O; lengths are mm, and impossible geometry raises GeometryError."""

from leadzero.controller.solvers.errors import GeometryError
from leadzero.controller.solvers.gears.balls import Balls, best_ball, m_limits, measure_balls
from leadzero.controller.solvers.gears.balls_array import m_over_balls_array
from leadzero.controller.solvers.gears.chord import Chord, measure_chord
from leadzero.controller.solvers.gears.evidence import Candidate, Evidence, Identification
from leadzero.controller.solvers.gears.gear import Gear
from leadzero.controller.solvers.gears.identify import identify
from leadzero.controller.solvers.gears.pressure_angle import PressureAngle, pressure_angle_from_spans
from leadzero.controller.solvers.gears.screw import Screw, measure_screw
from leadzero.controller.solvers.gears.screw_section import cycloidal_flank
from leadzero.controller.solvers.gears.span import Span, measure_span, span_limits

__all__ = [
    "Balls",
    "Candidate",
    "Chord",
    "Evidence",
    "Gear",
    "GeometryError",
    "Identification",
    "PressureAngle",
    "Screw",
    "Span",
    "best_ball",
    "cycloidal_flank",
    "identify",
    "m_limits",
    "m_over_balls_array",
    "measure_balls",
    "measure_chord",
    "measure_screw",
    "measure_span",
    "pressure_angle_from_spans",
    "span_limits",
]
