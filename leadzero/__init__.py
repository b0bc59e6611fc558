"""The public Python API. With `leadzero.solvers` and `leadzero.statistics`, all that later releases keep."""

from pathlib import Path

# In a checkout, the packages that are installed under this one lie beside it.
if not (Path(__file__).parent / "controller").is_dir():
    __path__.append(str(Path(__file__).parents[1]))

from leadzero._capture import Flank, Result, Simulation, capture, simulate, solve_lead
from leadzero.controller.errors import InputError, SafetyStop, StoreError
from leadzero.controller.measure.events import Estimated, Live, StepBegan
from leadzero.controller.solvers.errors import GeometryError
from leadzero.drivers.errors import DeviceFault
from leadzero.simulators.setup import Flaw, Setup, Wear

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
