"""`leadzero msa`: is the gauge good enough for the part?"""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadzero.controller.cli.common import EncodingOption, InchFlag, JsonFlag, StoreOption, noting, print_json
from leadzero.controller.cli.gauge.options import ColumnOption, PartOption, SheetOption, flag_value
from leadzero.controller.cli.interrupts import run_until_interrupted
from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.sheets.account import Account
from leadzero.controller.config.sheets.process import read_process
from leadzero.controller.config.sheets.sheet import SheetFile
from leadzero.controller.config.sheets.study import read_study
from leadzero.controller.errors import InputError
from leadzero.controller.records.store import Store

if TYPE_CHECKING:
    from leadzero.controller.gauge.studies import StoredStudy, StudyKind, StudySettings

app = typer.Typer(name="msa", no_args_is_help=True, help="Study a gauge, from a file or guided at the gauge.")

GaugeOption = Annotated[Path | None, typer.Option("--config", help="A station file: measure there, guided.")]
ToleranceOption = Annotated[
    str | None, typer.Option(help="The upper limit minus the lower. Default: the part's.")
]


@app.command()
def type1(
    file: Annotated[Path | None, typer.Argument(help="A sheet of readings.")] = None,
    reference: Annotated[
        str | None, typer.Option(help="The piece's true size. Default: the master's.")
    ] = None,
    tolerance: ToleranceOption = None,
    resolution: Annotated[str | None, typer.Option(help="The gauge's step.")] = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    config: GaugeOption = None,
    part: PartOption = None,
    count: Annotated[int, typer.Option(min=2, max=1000, help="Readings to take at the gauge.")] = 25,
    store: StoreOption = None,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Cg and Cgk: one known piece, measured many times."""
    from leadzero.controller.gauge.study_plan import StudySettings, type1_order

    settings = StudySettings(
        reference=flag_value("--reference", reference),
        tolerance=_width("--tolerance", tolerance),
        resolution=_width("--resolution", resolution),
    )
    _check_source(file, config, part)
    account = None
    if file:
        if reference is None or tolerance is None:
            raise InputError("A study from a file needs --reference and --tolerance. Please give both.")
        process = read_process(SheetFile(file, column, encoding, sheet), subgroup=1)
        account = process.account
        with noting(account.sentences()):
            result = _from_file("type1", file, settings, [("", "", each) for each in process.values], store)
    else:
        result = _guided("type1", config, part, type1_order(count), settings, store, as_json)
    _show(result, account, inch, as_json)


@app.command()
def rr(
    file: Annotated[
        Path | None, typer.Argument(help="A sheet of readings, with their parts and operators.")
    ] = None,
    tolerance: ToleranceOption = None,
    alpha: Annotated[
        float, typer.Option(min=0, max=1, help="Pool an interaction whose p is above this.")
    ] = 0.05,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
    config: GaugeOption = None,
    part: PartOption = None,
    parts: Annotated[int, typer.Option(min=2, max=100, help="Parts to measure at the gauge.")] = 10,
    operators: Annotated[str, typer.Option(help="Their names, with commas between.")] = "A,B,C",
    trials: Annotated[int, typer.Option(min=2, max=20, help="Times that each measures each part.")] = 3,
    store: StoreOption = None,
    inch: InchFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Gauge R&R by ANOVA: several operators measure the same parts, several times."""
    from leadzero.controller.gauge.studies import StudySettings, operator_names, rr_order

    settings = StudySettings(tolerance=_width("--tolerance", tolerance), alpha=alpha)
    _check_source(file, config, part)
    account = None
    if file:
        study = read_study(SheetFile(file, column, encoding, sheet))
        account = study.account
        with noting(account.sentences()):
            result = _from_file("rr", file, settings, study.readings, store)
    else:
        try:
            names = operator_names(operators)
        except FieldError as error:
            raise error.as_flags() from None
        result = _guided("rr", config, part, rr_order(parts, names, trials), settings, store, as_json)
    _show(result, account, inch, as_json)


def _check_source(file: Path | None, config: Path | None, part: Path | None) -> None:
    if (file is None) == (config is None) or (file and part):
        raise InputError("Give either a FILE of readings, or --config and --part to measure at the gauge.")


def _width(flag: str, text: str | None) -> float | None:
    width = flag_value(flag, text)
    if width is not None and width <= 0:
        raise InputError(f"{flag}: give a width above zero, not {width:g}.")
    return width


def _from_file(
    kind: "StudyKind",
    file: Path,
    settings: "StudySettings",
    readings: Sequence[tuple[str, str, float]],
    store: Path | None,
) -> "StoredStudy":
    from leadzero.controller.gauge.studies import record_study

    with Store(store) as records:
        return record_study(
            records, kind, settings.model_copy(update={"file": file.name, "readings": readings})
        )


def _guided(
    kind: "StudyKind",
    config: Path | None,
    part: Path | None,
    order: Sequence[tuple[str, str]],
    settings: "StudySettings",
    store: Path | None,
    as_json: bool,
) -> "StoredStudy":
    from leadzero.controller.cli.gauge.terminal_run import TerminalRun, require_master
    from leadzero.controller.connect.indicator import open_indicators
    from leadzero.controller.gauge.job import load_job
    from leadzero.controller.gauge.station import Station
    from leadzero.controller.gauge.store_worker import StoreWorker
    from leadzero.controller.gauge.studies import GuidedStudy
    from leadzero.controller.gauge.verdicts import Labels

    assert config
    job = load_job(config, part)

    async def measure(worker: StoreWorker) -> "StoredStudy | None":
        study = GuidedStudy(job, worker, kind, order, settings)
        terminal_run = TerminalRun([job], as_json=as_json, inch=False, study=True)
        try:
            await terminal_run.run([Station(job, worker, terminal_run.show, work=study)], open_indicators)
        finally:
            result = await study.close()
        return result

    with Store(store) as records, StoreWorker(records) as worker:
        require_master(records, [job], as_json, Labels())
        result = run_until_interrupted(measure(worker))
    if result is None:
        raise KeyboardInterrupt
    return result


def _show(study: "StoredStudy", account: Account | None, inch: bool, as_json: bool) -> None:
    if as_json:
        print_json({"id": study.id} | asdict(study.result) | {"read": account and account.as_json()})
        return
    from leadzero.controller.present.gauge.studies import study_summary
    from leadzero.controller.present.writers.text import text_lines

    for _, line in text_lines(study_summary(study.result, inch, record=study.id)):
        print(line)
