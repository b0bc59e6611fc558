"""Station files: the indicator, how the station behaves, and the plant's broker."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from leadzero.controller.config.errors import FieldError
from leadzero.controller.config.files import Count, Flag, Length, Number, Section, load_toml
from leadzero.controller.config.rig.indicator import IndicatorSection
from leadzero.controller.solvers.statistics.spc import Spread
from leadzero.controller.solvers.statistics.spc_rules import DEFAULT_RULES

Trigger = Literal["auto", "button", "key", "typed"]


def _name(value: Any) -> Any:
    name = str(value).strip() if type(value) in (int, str) else value
    if isinstance(name, str) and not (name.isprintable() and 0 < len(name) <= 64):
        raise ValueError("give a name of 1 to 64 printable characters.")
    return name


class StationSection(Section):
    """`empty_below`, `empty_above` and `drift_limit` are in M; `settle_band` is in the reading."""

    name: Annotated[str, BeforeValidator(_name)]
    factor: Number | None = None
    empty_below: Annotated[Length, Field(lt=0)] | None = None
    empty_above: Annotated[Length, Field(gt=0)] | None = None
    part: str | None = None

    trigger: Trigger | None = None
    mode: Literal["rest", "peak"] = "rest"
    peak: Literal["greatest", "least"] | None = None
    positions: Annotated[Count, Field(ge=1, le=100)] = 1
    readings_per_part: Annotated[Count, Field(ge=1, le=100)] = 1
    settle_time: Annotated[Number, Field(gt=0, le=4)] = 0.35
    settle_band: Annotated[Length, Field(gt=0)] | None = None
    clear_time: Annotated[Number, Field(gt=0, le=10)] = 0.15

    remaster_hours: Annotated[Number, Field(ge=0)] = 8.0
    remaster_parts: Annotated[Count, Field(ge=0)] = 0
    drift_limit: Annotated[Length, Field(gt=0)] | None = None
    hands_free_check: Flag = False
    watch_empty: Flag = True
    allowed_silence: Annotated[Number, Field(ge=0, le=4)] = 0.0

    subgroup: Annotated[Count, Field(ge=1, le=25)] = 1
    spread: Spread | None = None
    rules: tuple[Annotated[Count, Field(ge=1, le=8)], ...] = DEFAULT_RULES

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.factor is not None and not 0.001 <= abs(self.factor) <= 1000:
            raise FieldError({"factor": "give the change in M for each mm of reading, such as 1 or -0.5."})
        if self.spread == "stdev" and self.subgroup == 1:
            raise FieldError({"spread": "a standard deviation needs a subgroup of 2 or more."})
        if self.peak and self.mode != "peak":
            raise FieldError({"peak": 'this is for parts that are rocked. Add mode = "peak", or remove it.'})
        if self.positions > 1 and self.mode == "peak":
            raise FieldError(
                {"positions": "a rocked part must be lifted between its positions. Use readings_per_part."}
            )
        return self


class BrokerSection(Section):
    url: str
    username: str | None = None
    password: SecretStr | None = None
    ca_file: str | None = None
    prefix: str = "leadzero"

    @field_validator("url")
    @classmethod
    def _url_parses(cls, url: str) -> str:
        try:
            parts = urlsplit(url.strip())
            host = (parts.hostname or "").encode("idna")
            sound = parts.scheme in ("mqtt", "mqtts") and host and parts.port != 0 and parts.path in ("", "/")
        except ValueError:
            sound = False
        if not sound or "@" in url:
            raise ValueError("write it as mqtts://HOST:8883, or mqtt://HOST:1883 without TLS, and no login.")
        return url.strip()

    @field_validator("prefix")
    @classmethod
    def _plain_prefix(cls, prefix: str) -> str:
        if (
            not prefix.isprintable()
            or set(prefix) & set("+#$")
            or "" in prefix.split("/")
            or len(prefix) > 200
        ):
            raise ValueError('give topic levels without +, # or $, such as "plant1/gauges".')
        return prefix

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.ca_file and not self.tls:
            raise FieldError({"ca_file": "this is for TLS. Begin url with mqtts://."})
        if self.password and not self.username:
            raise FieldError({"username": "a password needs one. Please give it."})
        return self

    @property
    def tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or (8883 if self.tls else 1883)

    def beside(self, file: Path) -> Self:
        """With `ca_file` taken from the folder of the file that names it."""
        return self.model_copy(update={"ca_file": str(file.parent / self.ca_file)}) if self.ca_file else self


class StationFile(Section):
    simulated: Flag = False
    indicator: IndicatorSection | None = None
    station: StationSection
    broker: BrokerSection | None = None

    @property
    def trigger(self) -> Trigger:
        """What the file says, else what the indicator allows."""
        if self.station.trigger:
            return self.station.trigger
        if self.indicator is None or self.indicator.mechanical:
            return "typed"
        # A gauge set to `push` streams; one that cannot be asked at all sends at its button.
        return "button" if self.indicator.family().request is None else "auto"

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if self.indicator is None and self.station.trigger != "typed":
            raise FieldError({"indicator": 'this is missing. Give it, or trigger = "typed" under [station].'})
        if self.indicator and self.indicator.mechanical and self.trigger != "typed":
            raise FieldError({"station.trigger": 'a mechanical dial is read by eye. Write "typed".'})
        for key, given in (("mode", self.station.mode == "peak"), ("positions", self.station.positions > 1)):
            if given and self.trigger != "auto":
                problem = (
                    f'this needs trigger = "auto", but the trigger is "{self.trigger}". Change one of them.'
                )
                raise FieldError({f"station.{key}": problem})
        return self


class _BrokerFile(Section):
    """A collector's file. A station's serves as well."""

    broker: BrokerSection
    simulated: Any = None
    indicator: Any = None
    station: Any = None


def load_station(path: str | Path) -> StationFile:
    """Files that it names are taken from its own folder."""
    path = Path(path)
    file = load_toml(path, StationFile)
    part = file.station.part and str(path.parent / file.station.part)
    return file.model_copy(
        update={
            "station": file.station.model_copy(update={"part": part}),
            "broker": file.broker and file.broker.beside(path),
        }
    )


def load_broker(path: str | Path) -> BrokerSection:
    return load_toml(path, _BrokerFile).broker.beside(Path(path))
