"""What a rig knows of its machine's errors, as the solvers take it."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from leadzero.controller.config.rig.accuracy import AccuracySection, Alignment, Calibration, TableMap
from leadzero.controller.measure.stored import Stored
from leadzero.controller.present.document import Row
from leadzero.controller.solvers.machine.alignment import OutOfLine
from leadzero.controller.solvers.machine.table import Table, TableWave

# For so long, a stylus is taken to be still set as it was.
SAME_SHIFT = timedelta(hours=8)


class MachineErrors(Stored):
    """These keys of a rig file. Of several measurements of one thing, the last counts."""

    accuracy: AccuracySection = AccuracySection()
    calibration: tuple[Calibration, ...] = ()
    alignment: tuple[Alignment, ...] = ()
    table_map: tuple[TableMap, ...] = ()

    @property
    def table(self) -> Table:
        stated = self.accuracy
        if not self.table_map:
            return Table(stated.table_arcsec, stated.most_worm_arcsec, stated.worm_ratio)
        found = self.table_map[-1]
        waves = tuple(TableWave(*wave) for wave in found.waves)
        return Table(found.table_arcsec, found.worm_arcsec, stated.worm_ratio or found.worm_ratio, waves)

    @property
    def skew(self) -> Alignment | None:
        return next((each for each in reversed(self.alignment) if each.skew_urad is not None), None)

    @property
    def tilt(self) -> Alignment | None:
        return next((each for each in reversed(self.alignment) if each.tilt_urad is not None), None)

    @property
    def awaits_side(self) -> bool:
        """The skew was measured in this shift, and the next flank is to show which way the lever was set."""
        skew = self.skew
        with suppress(ValueError, OverflowError):
            if skew and not skew.side_known:
                return datetime.now(UTC) - datetime.fromisoformat(skew.time).astimezone(UTC) < SAME_SHIFT
        return False

    def out_of_line(self, lever_side: int = 0) -> OutOfLine:
        """`lever_side` is the way of C that presses the lever as the arbor did, for a skew that lacks it."""
        allowed, skew, tilt = self.accuracy.alignment_urad, self.skew, self.tilt
        sign = skew and (1 if skew.side_known else lever_side)
        urad = (
            (skew.skew_urad or 0.0) * sign if skew and sign else 0.0,
            (tilt.tilt_urad or 0.0) if tilt else 0.0,
            # A skew of unknown sign is still known to be there.
            allowed if not skew else skew.uncertainty_urad + abs(skew.skew_urad or 0.0) * (not sign),
            tilt.uncertainty_urad if tilt else allowed,
        )
        sideways, outwards, *doubts = (each * 1e-6 for each in urad)
        return OutOfLine(sideways, outwards, doubts[0], doubts[1], both_measured=bool(skew and tilt))

    def with_side(self, pressing_c: int) -> list[Alignment]:
        """The last skew, once a flank that is pressed by this way of C has told its side."""
        if not (self.skew and pressing_c):
            return []
        known = {"skew_urad": (self.skew.skew_urad or 0.0) * pressing_c, "side_known": True}
        return [self.skew.model_copy(update=known)]

    def measured_rows(self, *, aligned: bool = True) -> list[Row]:
        """For a report. Without `aligned`, a master has taken the alignment's place."""
        rows: list[Row] = []
        for name, found, key in (("sideways", self.skew, "skew_urad"), ("tilt", self.tilt, "tilt_urad")):
            if found and aligned:
                size = f"{abs(getattr(found, key)):.0f} ± {found.uncertainty_urad:.0f} µrad"
                rows.append((f"Alignment, {name}", size, _origin(found)))
        if self.table_map:
            rows.append(("Rotary table", "Mapped", _origin(self.table_map[-1])))
        return rows

    def master(self, pressing_c: int) -> Calibration | None:
        """A tilt of Z towards the gear acts oppositely on a tooth's two sides, so each side has its own master.

        An alignment that is newer replaces it, since the machine may have been set up anew.
        """
        found = next((each for each in reversed(self.calibration) if each.pressing_c == pressing_c), None)
        return None if found and self.skew and self.skew.time > found.time else found


def _origin(found: Alignment | TableMap) -> str:
    return ", ".join(filter(None, (found.time[:10], f"record {found.record}" * bool(found.record))))
