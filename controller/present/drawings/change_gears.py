"""A train of change gears, as pitch circles of module 1 laid out in a row."""

from leadzero.controller.present.drawings.shapes import Sketch
from leadzero.controller.solvers.gears.change_gears import SHAFT_CLEARANCE, Train


def draw_train(train: Train, idlers: int, hand: str, shafts: tuple[str, str]) -> Sketch:
    """`shafts` names the driving and the driven shaft. The idlers are drawn in the last mesh."""
    # The idler's own stud must clear the other gear on the last stud.
    beside = train.driven[-2] - train.drivers[-1] if len(train.drivers) > 1 else 0
    idler = max(min(*train.drivers, *train.driven), beside + SHAFT_CLEARANCE)
    axes: list[tuple[float, str, list[tuple[str, int]]]] = [(0.0, shafts[0], [])]
    for mesh, (driver, driven) in enumerate(zip(train.drivers, train.driven, strict=True), 1):
        layer, last = "GAUGE" if mesh % 2 else "CONSTRUCTION", mesh == len(train.drivers)
        axes[-1][2].append((layer, driver))
        edge = axes[-1][0] + driver / 2
        for _ in range(idlers * last):
            axes.append((edge + idler / 2, "Idler", [("CIRCLES", idler)]))
            edge += idler
        axes.append((edge + driven / 2, shafts[1] if last else "Stud", [(layer, driven)]))
    largest = max(*train.drivers, *train.driven)
    drawing = Sketch("The best train", (axes[-1][0] + largest) / 30)
    letter = drawing.letter
    for number, (place, name, gears) in enumerate(axes):
        side = 1 if number % 2 == 0 else -1
        level = side * (largest / 2 + letter)
        drawing.line("DIMENSIONS", complex(place, 0), complex(place, level))
        drawing.circle("OUTLINE", place, letter / 4)
        for layer, teeth in gears:
            drawing.circle(layer, place, teeth / 2)
        sizes = "" if name == "Idler" else ": " + " and ".join(str(teeth) for _, teeth in gears)
        drawing.label(complex(place, level + (0.4 if side > 0 else -1.1) * letter), name + sizes)
    drawing.caption(
        ("OUTLINE", f"{train}, for a {hand}-hand helix"),
        ("GAUGE", "Gears of one colour mesh with each other"),
        *[("CIRCLES", "An idler may have any size that reaches, and that clears the other gears")]
        * bool(idlers),
    )
    return drawing
