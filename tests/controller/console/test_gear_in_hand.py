"""What follows a gear from form to form, and what must not."""

from types import SimpleNamespace

import pytest

from leadzero.controller.config.part import Part
from leadzero.controller.console.gear_in_hand import JOB, GearInHand, as_texts
from leadzero.controller.console.pages.measure.job_form import start_of_job
from leadzero.controller.console.pages.solve.following import Following
from leadzero.controller.console.pages.solve.layout import fields_of

MOUNTED = {"gear.teeth": "30", "gear.module": "3", "face_z.1": "290", "face_z.2": "320", "blocked": "high"}


def part(name, **gear):
    return Part.model_validate({"name": name, "gear": {"teeth": 30} | gear})


def on_the_machine(**job):
    return GearInHand({"teeth": "30", "module": "3"}, {JOB: MOUNTED | job})


def job_of(hand, last=MOUNTED, **query):
    shop = SimpleNamespace(capture_form=last, demo=False)
    return start_of_job(
        SimpleNamespace(query_with_gear=lambda: {"kind": "inspect"} | query, shop=shop, gear=hand)
    )


def solver(hand, method):
    return Following(hand, method, [field.key for field in fields_of(method)])


def test_a_gear_that_is_saved_under_a_name_keeps_its_face_and_its_shoulder():
    hand = on_the_machine()
    hand.take_part(saved := part("Wheel 30", module=3, helix_angle=13), same_gear=True)
    hand.take_part(saved)
    assert job_of(hand) == MOUNTED | {"kind": "inspect", "part": "Wheel 30", "gear.helix_angle": "13"}


@pytest.mark.parametrize("module", [3, 8])
def test_another_part_with_as_many_teeth_gets_no_face_and_the_shoulder_is_not_forgotten(module):
    hand = on_the_machine()
    hand.take_part(part("B", module=module))
    assert "face_z.1" not in job_of(hand) and job_of(hand)["blocked"] == "high"


@pytest.mark.parametrize("job", [{}, {"nominal_lead": "1250", "gear.hand": "right"}])
def test_a_measured_helix_never_becomes_the_nominal_that_the_gear_is_judged_against(job):
    hand = on_the_machine(**job)
    hand.values |= {"helix_angle": "13.07873", "hand": "left", "capture": "1"}
    hand.source = "capture 1"
    assert job_of(hand) == MOUNTED | job | {"kind": "inspect"}
    assert solver(hand, "span").start()["helix_angle"] == "13.07873"


@pytest.mark.parametrize("size", [{"dp": 8}, {"circular_pitch": 10}, {"transverse_module": 3}, {"module": 3}])
def test_the_form_for_change_gears_leaves_the_gear_whole(size):
    hand = GearInHand()
    hand.take_part(part("I", internal=True, shift=0.4, helix_angle=15, **size))
    whole, form = dict(hand.values), solver(hand, "change-gears")
    assert form.start().keys() & {"module", "dp"}
    form.typed(form.start() | {"gears": "24 48"})
    form.typed({"teeth": "30", "module": hand.normal_module, "helix_angle": "15", "name": "I"})
    assert hand.values == whole


def test_a_stored_capture_is_not_mixed_with_the_gear_in_hand():
    hand = GearInHand()
    hand.take_part(part("B", module=8, helix_angle=20, hand="right"))
    solver(hand, "identify").typed(opened := {"teeth": "30", "capture": "7", "name": "Old"})
    assert hand.values == opened


def test_a_shoulder_that_was_only_typed_outlasts_a_slip_in_a_solver():
    hand = on_the_machine()
    hand.last_job = MOUNTED
    for teeth in ("29", "30"):
        solver(hand, "span").typed({"teeth": teeth, "module": "3"})
    assert job_of(hand, last={})["blocked"] == "high"


@pytest.mark.parametrize("query", [{"again": "yes"}, {"other_side": "4"}, {"datum": "3"}])
def test_a_run_that_follows_on_the_last_is_of_its_gear_whatever_was_solved_meanwhile(query):
    assert job_of(GearInHand({"teeth": "12", "dp": "10"}), **query) == MOUNTED | query | {"kind": "inspect"}


def test_a_shoulder_that_was_typed_after_the_last_run_outlasts_an_emptied_solver():
    hand, free = on_the_machine(), MOUNTED | {"blocked": "none", "face_z.2": "330"}
    hand.last_job = MOUNTED
    solver(hand, "span").typed({})
    assert job_of(hand, last=free) == MOUNTED | {"kind": "inspect"}
    assert job_of(hand, last=free, again="yes")["blocked"] == "high"
    assert job_of(hand, last=free | {"blocked": "low"}, again="yes")["blocked"] == "both"


@pytest.mark.parametrize("way", ["identified", "saved", "typed"])
@pytest.mark.parametrize(
    ("change", "same"),
    [
        ({"module": 8}, False),
        ({"module": None, "dp": 8}, False),
        ({"internal": True}, False),
        ({"helix_angle": 20}, False),
        ({"hand": "right"}, False),
        ({"helix_angle": None, "hand": None}, False),
        ({"helix_angle": 13.2}, True),
        ({"shift": 0.3}, True),
    ],
)
def test_the_face_follows_only_the_gear_that_it_was_typed_for(way, change, same):
    hand = on_the_machine(**{"gear.helix_angle": "13", "gear.hand": "left"})
    hand.values |= {"helix_angle": "13", "hand": "left"}
    gear = {"teeth": 30, "module": 3, "helix_angle": 13, "hand": "left"} | change
    if way == "identified":
        hand.take_found(gear, "identify")
    elif way == "saved":
        hand.take_part(part("B", **as_texts(gear)), same_gear=True)
    else:
        solver(hand, "span").typed(as_texts(gear))
    assert ("face_z.1" in job_of(hand)) == same and job_of(hand)["blocked"] == "high"


@pytest.mark.parametrize(("module", "same"), [(3, True), (8, False), (2, False)])
def test_a_rough_tip_diameter_tells_the_gear_too(module, same):
    hand = GearInHand({"teeth": "30"}, {JOB: {"gear.teeth": "30", "gear.tip": "100", "face_z.1": "290"}})
    hand.take_found({"teeth": 30, "module": module, "helix_angle": 13}, "identify")
    assert ("face_z.1" in job_of(hand)) == same


@pytest.mark.parametrize(("module", "same"), [(3, True), (8, False)])
def test_a_rough_nominal_angle_does_not_cost_the_measured_gear_its_face(module, same):
    hand = on_the_machine(**{"gear.helix_angle": "15"})
    hand.values["capture"] = "1"
    hand.take_found({"teeth": 30, "module": module, "helix_angle": 13.004}, "identify")
    assert ("face_z.1" in job_of(hand)) == same


def test_an_identified_gear_stops_following_once_its_measurements_are_changed():
    hand = GearInHand()
    form = solver(hand, "identify")
    form.typed({"teeth": "30", "tip": "96"})
    form.solved("[gear]\nteeth = 30\nmodule = 3\n")
    assert hand.values["module"] == "3"
    form.typed({"teeth": "30", "tip": "128"})
    assert hand.values == {"teeth": "30"}
