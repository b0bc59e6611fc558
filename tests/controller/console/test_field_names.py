"""Diagnoses in the words of the set-up's forms."""

import pytest

from leadzero.controller.config.drafts.rig import RigDraft
from leadzero.controller.config.drafts.station import StationDraft
from leadzero.controller.console.field_names import TITLES, in_form_words
from leadzero.drivers.indicators.families import FAMILIES


def test_every_key_that_a_form_edits_has_a_title_of_its_own():
    assert TITLES.keys() >= {*RigDraft.keys, *StationDraft.keys}
    assert len(set(TITLES.values())) == len(TITLES)


@pytest.mark.parametrize(
    ("table", "said", "shown", "fields"),
    [
        ("machine", "Check `serial`.", "Check “The control's line settings”.", "machine.serial"),
        ("indicator", "Check `serial`.", "Check “Line settings”.", "indicator.serial"),
        (
            "",
            "Check the gauge's `unit` in the rig file.",
            "Check the gauge's “Its display shows”.",
            "indicator.unit",
        ),
        (
            "",
            'Set unit = "inch" under [machine].',
            "Set “inch” in the field “The control counts in”.",
            "machine.unit",
        ),
        (
            "",
            "If it is yours, put channel = 1.",
            "If it is yours, put 1 in the field “Channel”.",
            "indicator.channel",
        ),
        (
            "machine",
            'Only with byte_order = "CDAB" or "DCBA".',
            "Only with “CDAB” or “DCBA” in the field “Byte order”.",
            "machine.byte_order",
        ),
        (
            "machine",
            'Set security = "SignAndEncrypt".',
            "Set “Sign and encrypt” in the field “Security”.",
            "machine.security",
        ),
        (
            "machine",
            "It needs password_in_clear = true.",
            "It needs a tick in the field “Send the password unencrypted”.",
            "machine.password_in_clear",
        ),
        (
            "machine",
            "Set scale = 0.01 for signals.z.",
            "Set scale = 0.01 for “Signal z”.",
            "machine.signals.z",
        ),
        (
            "machine",
            'Write it as c = { item = "ID" }',
            'Write it as item = "ID" in the field “Signal c”',
            "machine.signals.c",
        ),
        (
            "",
            "z_limits leave no room.",
            "The Z limits leave no room.",
            "machine.z_limits.1 machine.z_limits.2",
        ),
        (
            "indicator",
            "It needs pressed under [indicator].",
            "It needs “When pressed, the reading”.",
            "indicator.pressed",
        ),
        ("indicator", "Remove `channel`", "Empty “Channel”", "indicator.channel"),
        ("machine", "--screen-z finds out why.", "“Z on the screen” finds out why.", "screen.z"),
        ("indicator", "Raise `timeout`.", "Raise “timeout” (only in the file).", ""),
        ("machine", "Then run `leadzero check`.", "Then run “Connect and check”.", ""),
    ],
)
def test_a_key_becomes_its_field(table, said, shown, fields):
    assert in_form_words(said, table) == (shown, set(fields.split()))


@pytest.mark.parametrize(
    "said",
    [
        "The machine at opc.tcp://host/unit_id has no variable ns=2;s=z_limits.",
        "'put channel = 1' is not a number, and the user's port has no unit.",
        "Set heartbeat_echo = false under [machine].",
    ],
)
def test_addresses_quotations_and_plain_words_stay(said):
    assert in_form_words(said) == (said, set())


def test_no_familys_advice_is_left_with_a_key():
    for family in FAMILIES.values():
        reworded = in_form_words(family.when_silent, "indicator")
        assert len(reworded.fields) == family.when_silent.count("`") / 2
