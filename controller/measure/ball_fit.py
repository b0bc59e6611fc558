"""Whether the stylus's ball fits between a gear's teeth, and how much play it has there."""

import math

from leadzero.controller.config.gear import GearToMeasure
from leadzero.controller.config.rig.rig import Rig
from leadzero.controller.errors import InputError
from leadzero.controller.measure.lead.job import helix_of
from leadzero.controller.measure.stylus_rules import STEEPEST_DEG
from leadzero.controller.solvers.messages import Message

# In mm. With less, an ordinary preload cannot be backed off, and a tooth space cannot be entered.
LEAST_PLAY = 0.3
# The ball may be seated deeper than halfway down, or beside a thick tooth.
_SURE_SHARE = 0.85
# Or higher, or beside a thin one. In modules.
_MOST_EXTRA = 0.15
_BALL_DIAMETERS = (3.0, 2.0, 1.5, 1.0, 0.8, 0.5, 0.3)


def with_play(rig: Rig, gear: GearToMeasure) -> Rig:
    """The rig, with the play that a run on this gear may count on. Raises InputError."""
    stylus = rig.stylus
    if "free_play" in stylus.model_fields_set:
        # The play that was typed may be that of a smaller ball than the usual one.
        most = _most_play(gear, stylus.ball_radius * ("ball_radius" in stylus.model_fields_set))
        if stylus.free_play <= most:
            return rig
        words = (
            "{source} gives the stylus {play:g mm} of free play, but between these teeth it can have {most:.2f mm} "
            "at most. Nothing was moved. Correct ball_radius, and leave out free_play to have it worked out. {advice}"
        )
        raise InputError(
            Message(
                words, source=rig.source, play=stylus.free_play, most=max(0.0, most), advice=_advice(gear)
            )
        )
    play = min(stylus.free_play, _sure_play(gear, stylus.ball_radius))
    if play < LEAST_PLAY:
        words = (
            "A ball of {ball:g mm} diameter is too large for these teeth: it would have less than {least:g mm} of "
            "play between them. Nothing was moved. {advice} Give half its diameter as ball_radius under [stylus]."
        )
        raise InputError(Message(words, ball=2 * stylus.ball_radius, least=LEAST_PLAY, advice=_advice(gear)))
    return rig.model_copy(
        update={"stylus": stylus.model_copy(update={"free_play": math.floor(100 * play) / 100})}
    )


def _play(gear: GearToMeasure, ball_radius: float, helix_deg: float, size: float) -> float:
    """Round the gear, for a ball that touches halfway down. A rack has the least, since its flanks are straight."""
    helix, cosine = helix_of(gear), math.cos(math.radians(helix_deg))
    space = math.pi / 2 * size * helix.module_mm / (1 if helix.transverse else cosine)
    return space - 2 * ball_radius * math.cos(math.radians(gear.pressure_angle)) / cosine


def _sure_play(gear: GearToMeasure, ball_radius: float) -> float:
    """The helix is not known yet."""
    size = 1 - helix_of(gear).size_uncertainty
    return _SURE_SHARE * min(_play(gear, ball_radius, angle, size) for angle in (0, STEEPEST_DEG))


def _most_play(gear: GearToMeasure, ball_radius: float) -> float:
    size = 1 + helix_of(gear).size_uncertainty + _MOST_EXTRA / (math.pi / 2)
    return max(_play(gear, ball_radius, angle, size) for angle in (0, STEEPEST_DEG))


def _advice(gear: GearToMeasure) -> str:
    for diameter in _BALL_DIAMETERS:
        if _sure_play(gear, diameter / 2) >= LEAST_PLAY:
            return Message("Use a ball of {ball:g mm} diameter or less.", ball=diameter)
    return "No usual ball is small enough for these teeth."
