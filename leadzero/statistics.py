"""Control charts, capability and gauge studies. Values that allow no answer raise GeometryError."""

from leadzero.controller.solvers.statistics.msa import AnovaRow, GaugeRR, Type1Study, gauge_rr, type1_study
from leadzero.controller.solvers.statistics.spc import Baseline, ControlChart, control_chart
from leadzero.controller.solvers.statistics.spc_rules import Signal

__all__ = [
    "AnovaRow",
    "Baseline",
    "ControlChart",
    "GaugeRR",
    "Signal",
    "Type1Study",
    "control_chart",
    "gauge_rr",
    "type1_study",
]
