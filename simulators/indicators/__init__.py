"""Simulated dial indicators, in memory and on the wire."""

from leadzero.simulators.indicators.device import COMMON_FAULTS, SimulatedIndicator
from leadzero.simulators.indicators.memory import MemoryLink
from leadzero.simulators.indicators.models import MODELS
from leadzero.simulators.indicators.wire import serve_pty, serve_rfc2217, serve_tcp

__all__ = [
    "COMMON_FAULTS",
    "MODELS",
    "MemoryLink",
    "SimulatedIndicator",
    "serve_pty",
    "serve_rfc2217",
    "serve_tcp",
]
