"""The public Python API. With `leadzero.solvers` and `leadzero.statistics`, all that later releases keep."""

from controller.capture.events import Estimated, Live, StepBegan
from controller.errors import InputError, SafetyStop, StoreError
from controller.solvers.errors import GeometryError
from drivers.errors import DeviceFault
from leadzero._capture import Flank, Result, Simulation, capture, simulate, solve_lead
from simulators.setup import Flaw, Setup, Wear

__all__ = [
    "DeviceFault",
    "Estimated",
    "Flank",
    "Flaw",
    "GeometryError",
    "InputError",
    "Live",
    "Result",
    "SafetyStop",
    "Setup",
    "Simulation",
    "StepBegan",
    "StoreError",
    "Wear",
    "capture",
    "simulate",
    "solve_lead",
]
