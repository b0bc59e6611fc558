"""Which solvers there are, which fields each one shows first, and its example."""

from leadzero.controller.config.gear import PITCH_KEYS, GearInput
from leadzero.controller.present.worksheets.solve import FormField, form_fields

GROUPS = {
    "Thickness": ("span", "balls", "chord"),
    "Find out": ("identify", "pressure-angle", "lead", "spline"),
    "Make": ("data-sheet", "change-gears", "pair", "worm", "screw"),
    "Inspect": ("helix", "pitch", "tolerances"),
}
ABOUT = {
    "span": "The span over several teeth, for a disc micrometer. A measured span gives the tooth thickness.",
    "balls": "The size over balls or rollers. A measured size gives the tooth thickness.",
    "chord": "The two settings of a gear-tooth caliper.",
    "identify": "The module and pressure angle of an unknown gear. Give its teeth, and whatever you can measure.",
    "pressure-angle": "The pressure angle, from the module and spans over different numbers of teeth.",
    "lead": "The lead and helix angle, from positions that you noted at the machine.",
    "spline": "The sizes of an involute spline, from its designation.",
    "data-sheet": "What you need to cut a gear, and the sizes to check it by.",
    "change-gears": "The gear train that cuts a helix, on a dividing head or a hobber.",
    "pair": "The mate of a gear, or the centre distance and backlash of the two.",
    "worm": "The size over three wires. A measured size gives the thread thickness.",
    "screw": "The chordal thickness of a screw's thread, from its end section and its lead.",
    "helix": "The slope, form and total deviation of a helix trace that you paste in.",
    "pitch": "The pitch deviations, from tooth positions that you paste in.",
    "tolerances": "What a class of ISO 1328-1 allows for a gear.",
}
_FOLDED = {
    *("transverse_module", "hand", "thickness", "space_width", "face_width", "addendum", "clearance"),
    *("tip", "root", "circular_pitch"),
    *("anvil", "span_error", "diameter_error", "candidates", "lead_uncertainty", "other_flank", "land"),
}
_FOLDED_IN = {
    "identify": {
        *("dp", "pressure_angle", "m", "ball", "rollers", "print_run", "print_width"),
        *("base_pitch", "mate_teeth", "centre", "mate_internal"),
    },
    "pressure-angle": {"pressure_angle", "shift"},
    "pair": {"mate_tip", "mate_root"},
    "tolerances": {"pressure_angle", "shift", "internal"},
    "worm": {"axial_pitch", "axial_dp", "module"},
    "change-gears": {"dp", "diameter", "pressure_angle", "most_gears", "shaft_clearance", "reach", "trains"},
}
_UNFOLDED_IN = {
    "identify": {"tip", "root"},
    "screw": {"tip", "root"},
    "pair": {"tip", "root"},
    "worm": {"thickness"},
    "tolerances": {"face_width"},
    "change-gears": {"hand", "face_width"},
}
WITHOUT_PART_FILES = ("identify", "screw", "spline", "worm", "helix", "pitch")
EXAMPLE_GEAR = {"teeth": "30", "module": "2", "helix_angle": "15"}
EXAMPLES = {
    "pressure-angle": EXAMPLE_GEAR | {"span": "3=15.6883; 4=21.5926; 5=27.4969"},
    "identify": {
        "teeth": "30",
        "tip": "66.12",
        "root": "57.12",
        "lead": "728.3",
        "span": "4=21.593; 5=27.497",
    },
    "screw": {"cycloid": "30"},
    "spline": {"designation": "DIN 5480 - W 50 x 2 x 24", "ball": "4"},
    "pair": {"teeth": "12", "module": "3", "shift": "0.6", "mate_teeth": "24", "centre": "56.5"},
    "worm": {"starts": "2", "axial_module": "3", "diameter": "44", "form": "ZI", "wire": "5"},
    "change-gears": {
        "gears": "24 24 28 32 40 44 48 56 64 72 86 100",
        "machine_lead": "10in",
        **EXAMPLE_GEAR,
        "hand": "left",
        "face_width": "20",
    },
    "helix": {
        "table": "z  deviation(µm)\n"
        + "".join(f"{z}  {z / 5 - (z - 10) ** 2 / 40:.2f}\n" for z in range(21)),
        "face_from": "0",
        "face_to": "20",
        "module": "2",
    },
    "pitch": {"table": "tooth  deviation(µm)\n1  0\n2  2.5\n3  5\n4  4\n5  1\n6  -3\n7  -4.5\n8  -2"},
    "tolerances": EXAMPLE_GEAR | {"face_width": "20", "iso_class": "7"},
    "lead": {
        "teeth": "65",
        "module": "5",
        "table": "1 245 2.709\n1 280 359.932\n1 315 357.157\n2 245 119.017\n2 280 116.240\n2 315 113.465\n"
        "3 245 240.862\n3 280 238.085\n3 315 235.309",
    },
}


def fields_of(method: str) -> list[FormField]:
    name = FormField("name", "Part name, for the report", "text", False, "")
    if method not in ("lead", "data-sheet"):
        return [*form_fields(method), name]
    gear = [field for field in form_fields("chord") if field.key in GearInput.model_fields]
    if method == "data-sheet":
        return [*gear, name]
    return [
        *(field for field in gear if field.key in ("teeth", *PITCH_KEYS, "tip", "helix_angle", "hand")),
        FormField(
            "table",
            "Points at zero: flank, Z and C on each line",
            "table",
            True,
            "1  312.825  357.329",
            unit="mm, °",
        ),
        FormField("trust", "Stretches of Z to trust", "text", False, "240..250; 310..320", unit="lengths"),
        FormField("c_reversed", "C turns against ISO 841", "flag", False, ""),
        name,
    ]


def folded_in(method: str) -> set[str]:
    return (_FOLDED | _FOLDED_IN.get(method, set())) - _UNFOLDED_IN.get(method, set())
