"""Where along the gear a run plans to go, for a sketch. It steers no move."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Route:
    """All figures are Z. Without a `face`, the stylus or the operator will find it."""

    limits: tuple[float, float] | None = None
    face: tuple[float, float] | None = None
    shoulders: frozenset[str] = frozenset()
    """The ends of the face that are blocked: low, high."""
    passes: tuple[float, float] | None = None
    flanks: int = 0
    stations: tuple[float, ...] = ()
    """Where the stylus stops on each flank, if that is known beforehand."""
    indexes: tuple[float, ...] = ()
    """Where C turns to another tooth."""
    pitch: float | None = None
    turns_in_place: bool = False
    arbor: tuple[float, float] | None = None
