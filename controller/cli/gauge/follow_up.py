"""The commands of `leadzero gauge` that answer alarms, release parts and set control limits."""

from dataclasses import asdict
from typing import Annotated

import typer

from leadzero.controller.cli.common import InchFlag, JsonFlag, StoreOption, print_json, store_to_read
from leadzero.controller.cli.gauge.options import ConfigOption, PartOption, StationFilter, flag_value
from leadzero.controller.cli.gauge.records import LimitOption, show_table
from leadzero.controller.errors import InputError
from leadzero.controller.records.store import Store

app = typer.Typer()


@app.command()
def release(
    by: Annotated[str, typer.Option(help="The name of the person who answers for it.")],
    reason: Annotated[str, typer.Option(help="Why the verdicts can be trusted.")],
    ids: Annotated[list[int] | None, typer.Argument(metavar="[ID]...", help="The results' ids.")] = None,
    station: Annotated[
        str | None, typer.Option(help="Instead of ids: all of this station's parts in doubt.")
    ] = None,
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Let the verdicts of parts in doubt count again, without measuring them again."""
    from leadzero.controller.gauge.actions import checked_text
    from leadzero.controller.gauge.mastering import part_names
    from leadzero.controller.records.gauge_doubts import in_doubt_at, release_results

    if bool(ids) == (station is not None):
        raise InputError("Give either the ids of the results, or --station for all of its parts in doubt.")
    with Store(store, access="write") as records:
        chosen = ids or in_doubt_at(records, station or "")
        released = release_results(records, chosen, checked_text("name", by), checked_text("reason", reason))
    if as_json:
        print_json({"results": [each.as_dict() for each in released]})
    else:
        print(f"Released by {released[0].released_by}: {part_names(released)}.")


@app.command()
def alarms(
    station: StationFilter = None,
    only_open: Annotated[bool, typer.Option("--open", help="Only those that are not acknowledged.")] = False,
    limit: LimitOption = 30,
    store: StoreOption = None,
    as_json: JsonFlag = False,
    inch: InchFlag = False,
) -> None:
    """Show alarms, each with its cause and the action that was taken."""
    from leadzero.controller.present.gauge.station_log import ALARM_HEADINGS, alarm_row
    from leadzero.controller.records.gauge_alarms import list_alarms

    with store_to_read(store) as records:
        found = list_alarms(records, station, only_open=only_open, limit=limit)
    if as_json:
        print_json({"alarms": [asdict(each) for each in found]})
    else:
        show_table(("Station", *ALARM_HEADINGS), ((each.station, *alarm_row(each, inch)) for each in found))


@app.command()
def ack(
    ids: Annotated[list[int], typer.Argument(metavar="ID...", help="The alarms' ids.")],
    cause: Annotated[str, typer.Option(help="What was found to be wrong.")] = "",
    action: Annotated[str, typer.Option(help="What was done about it.")] = "",
    by: Annotated[str, typer.Option(help="Who did it.")] = "",
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Acknowledge alarms, and record their cause and the action. Both can also be added later."""
    from leadzero.controller.gauge.actions import checked_text
    from leadzero.controller.records.gauge_alarms import acknowledge_alarms

    texts = {
        key: checked_text(key, text) for key, text in (("name", by), ("cause", cause), ("action", action))
    }
    with Store(store, access="write") as records:
        answered = acknowledge_alarms(records, ids, **texts)
    if as_json:
        print_json({"alarms": [asdict(each) for each in answered]})
    else:
        print(f"Acknowledged: {', '.join(str(each.id) for each in answered)}.")


@app.command()
def limits(
    config: ConfigOption,
    lcl: Annotated[str, typer.Option(help="The lower control limit, as a size of M.")],
    ucl: Annotated[str, typer.Option(help="The upper control limit.")],
    part: PartOption = None,
    store: StoreOption = None,
    inch: InchFlag = False,
) -> None:
    """Enter the control limits of a part at a station, for example from its control plan."""
    from leadzero.controller.gauge.control_limits import enter_limits
    from leadzero.controller.gauge.job import load_job
    from leadzero.controller.solvers.messages import in_units

    job, low, high = load_job(config, part), flag_value("--lcl", lcl), flag_value("--ucl", ucl)
    assert low is not None
    assert high is not None
    with Store(store) as records:
        print(in_units(enter_limits(records, job, low, high), inch))
