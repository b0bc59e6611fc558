"""What a lead says of the machine's own errors: which part of its uncertainty can be removed, and how."""

from leadzero.controller.measure.machine_errors import MachineErrors
from leadzero.controller.solvers.lead.mean import TABLE
from leadzero.controller.solvers.lead.types import Lead
from leadzero.controller.solvers.messages import Message

_NOT_ALIGNED = (
    "Of the uncertainty, ± {share:.4f}° allows for a {Z} axis that is out of line with the {C} axis. No capture can "
    "see that. To remove most of it, measure the alignment on a ground arbor with `leadzero align`."
)
_NO_TILT = (
    "Of the uncertainty, ± {share:.4f}° is the machine's alignment. Only its sideways part was measured. "
    "To remove most of the rest, run `leadzero align --side top` too."
)
_NO_SIDE = (
    "The alignment of {date} was not applied, because the side of the arbor on which it was measured is not known. "
    "Run `leadzero align` again, and give the side."
)
_SIDE_TAKEN = (
    "The alignment of {date} was applied with the stylus set as it was on the arbor. If you have reversed the "
    "stylus since then, this result is wrong: run `leadzero align` again, and give the side."
)
_WORM = (
    "The table has an error of ± {arcsec:.1f}″ that repeats {ratio} times in a turn, as a worm of that ratio gives. "
    "It was taken out."
)
_SOME_WORM = (
    "The table has an error of about ± {arcsec:.0f}″ that repeats many times in a turn. It was taken out."
)
_SAME_PHASE = (
    "Every tooth of this gear meets the table's worm at the same point of its turn, so the worm's error looks like "
    "the gear's own form. That is ± {share:.4f}° of the uncertainty. To remove it, map the table with another gear "
    "(`leadzero inspect --turned`). Or turn this gear a little on its arbor, measure again, and compare."
)
_MAYBE_SAME_PHASE = (
    "On some tables, every tooth of this gear meets the worm at the same point of its turn. The worm's error then "
    "looks like the gear's own form. That is ± {share:.4f}° of the uncertainty. To remove it, give `worm_ratio` or "
    "`worm_arcsec` under [accuracy] in the rig file."
)
_MAP_IS_OFF = (
    "The table does not agree with its map: an error of ± {arcsec:.1f}″ is left. Perhaps the zero of {C} has changed. "
    "Remove [[table_map]] from the rig file, and map the table again."
)
# A term that is this share of the uncertainty is worth a sentence.
_MATTERS = 0.5


def on_machine(
    lead: Lead, machine: MachineErrors, *, calibrated: bool = False, side_known: bool = False
) -> tuple[list[str], list[str]]:
    """Warnings, and notes. With `side_known`, this run has told the side of the last alignment."""
    warnings: list[str] = []
    notes: list[str] = []
    skew, table, share = machine.skew, lead.table, lead.budget_deg.get(TABLE, 0.0)
    if not calibrated:
        if skew and not skew.side_known:
            (notes if side_known else warnings).append(
                Message(_SIDE_TAKEN if side_known else _NO_SIDE, date=skew.time[:10])
            )
        if not (skew and machine.tilt) and lead.alignment_deg:
            notes.append(Message(_NO_TILT if skew else _NOT_ALIGNED, share=lead.alignment_deg))
    if table is None:
        return warnings, notes
    if table.map_is_off:
        warnings.append(Message(_MAP_IS_OFF, arcsec=table.worm_arcsec))
    elif table.worm_arcsec:
        notes.append(
            Message(
                _WORM if table.worm_ratio else _SOME_WORM,
                arcsec=table.worm_arcsec,
                ratio=table.worm_ratio or 0,
            )
        )
    if table.same_phase and share > _MATTERS * lead.uncertainty_deg:
        words = Message(_SAME_PHASE if table.worm_ratio else _MAYBE_SAME_PHASE, share=share)
        (warnings if share > _MATTERS * lead.total_uncertainty_deg else notes).append(words)
    return warnings, notes
