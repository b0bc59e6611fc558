"""Shows finished text in inches."""

import re

from leadzero.controller.config.quantities import format_length


def in_units(text: str, inch: bool) -> str:
    """The solvers word their messages in mm."""

    def converted(length: re.Match[str]) -> str:
        inches = format_length(float(length[1]), True, max(3, len(length[2] or "")))
        return inches if length[3] else inches.removesuffix(" in")

    # In "0.3 ± 0.1 mm" and "1 to 2 mm", the first figure shares the second's unit.
    lengths = r"(?<![\w.+-])(-?\d+(?:\.(\d+))?)(?:( mm\b)|(?= (?:±|to) -?\d+(?:\.\d+)? mm\b))"
    return re.sub(lengths, converted, text) if inch else text
