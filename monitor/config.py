"""`ward.toml`."""

import os.path
import re
import tomllib
from dataclasses import dataclass, field
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    StrictFloat,
    ValidationError,
    model_validator,
)
from tzlocal import get_localzone_name

from ..dsp import Night, Thresholds
from ..dsp.eeg.state.model import DEFAULT, Model
from ..hardware.text import read_text
from .alarms.limits import Limit, Limits, Strict
from .names import check_name
from .notify.address import Address
from .refusals import BadValueError


def _switched_on(changes: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """Whoever writes down a limit's value means it to hold, unless they say otherwise."""
    return {
        code: {"enabled": True, **new} if "value" in new else new for code, new in changes.items()
    }


_Changes = Annotated[dict[str, dict[str, Any]], AfterValidator(_switched_on)]


def zone_named(name: str) -> str:
    known = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() not in known:
        raise ValueError(
            f'{name!r} is no time zone. Use a name such as "Europe/Amsterdam" or "UTC"'
        )
    return known[name.lower()]


Language = Literal["en", "nl", "fr", "de"]


def _language(tag: object) -> object:
    """Such as "NL" or "nl-BE"."""
    return re.split("[-_]", tag.strip().lower())[0] if isinstance(tag, str) else tag


def _clock(value: object) -> time:
    match = re.fullmatch(r"([01]?\d|2[0-3])[:.]([0-5]\d)(?::00)?", str(value).strip())
    if not match or isinstance(value, float):
        raise ValueError(f'write a time of day such as "22:00", not {value!r}')
    return time(int(match[1]), int(match[2]))


@dataclass(frozen=True, slots=True)
class RecordingDefaults:
    """What each new recording in a bed starts from."""

    zone: ZoneInfo
    night: Night = field(default_factory=Night)
    limits: Limits = field(default_factory=Limits)
    thresholds: Thresholds | None = None
    model: Model = DEFAULT


class NightWindow(Strict):
    begin: Annotated[time, BeforeValidator(_clock)] = Night().begin
    end: Annotated[time, BeforeValidator(_clock)] = Night().end

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.begin == self.end:
            raise ValueError("begin and end must differ")
        return self


def night_window(text: str) -> NightWindow:
    """From text such as "22:00-07:00"."""
    times = [_clock(part) for part in re.split("[-–]", text)]
    if len(times) != 2 or times[0] == times[1]:
        raise ValueError(f"write two different times such as 22:00-07:00, not {text!r}")
    return NightWindow(begin=times[0], end=times[1])


_Name = Annotated[str, AfterValidator(check_name)]
_Threshold = Annotated[StrictFloat, Field(json_schema_extra={"exclusiveMinimum": 0})]


class PaperMode(Strict):
    """Two IDOS values, wake above deep."""

    wake: _Threshold
    deep: _Threshold

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.thresholds()
        return self

    def thresholds(self) -> Thresholds:
        try:
            return Thresholds(self.wake, self.deep)
        except ValueError as error:
            raise BadValueError(str(error), "threshold_order") from None


class BedConfig(Strict):
    source: str
    thresholds: PaperMode | None = None
    limits: _Changes = Field(default_factory=dict)


def _number_as_name(name: object) -> object:
    return str(name) if type(name) is int else name


def _tables(value: object) -> object:
    tables = [value] if isinstance(value, dict) else value
    if not isinstance(tables, list) or not all(isinstance(t, dict | Address) for t in tables):
        raise ValueError('write [[notify]] on a line of its own, and url = "..." below it')
    return tables


class Ward(Strict):
    time_zone: Annotated[str, AfterValidator(zone_named)] | None = None
    night: NightWindow = NightWindow()
    data_dir: Path | None = None
    retention_days: Annotated[float, Field(gt=0, le=36500, strict=True)] | None = None
    host: str | None = None
    port: Annotated[int, Field(ge=0, le=65535, strict=True)] | None = None
    mqtt: str | None = None
    remote_beds: list[Annotated[_Name, BeforeValidator(_number_as_name)]] = Field(
        default_factory=list
    )
    tls_cert: Path | None = None
    tls_key: Path | None = None
    model: Path | None = None
    notify: Annotated[list[Address], BeforeValidator(_tables)] = Field(default_factory=list)
    warn_nobody_listening: bool = True
    language: Annotated[Language, BeforeValidator(_language)] | None = None
    limits: _Changes = Field(default_factory=dict)
    beds: dict[_Name, BedConfig] = Field(default_factory=dict)

    @property
    def zone(self) -> ZoneInfo:
        try:
            return ZoneInfo(self.time_zone or get_localzone_name() or "UTC")
        except (LookupError, ValueError):
            raise ValueError(
                "this machine's time zone has no name. Set time_zone in ward.toml"
            ) from None

    def defaults(self, bed: str) -> RecordingDefaults:
        own = self.beds.get(bed, BedConfig(source=""))
        return RecordingDefaults(
            zone=self.zone,
            night=Night(self.night.begin, self.night.end, self.zone),
            limits=Limits().changed(self.limits).changed(own.limits),
            thresholds=own.thresholds.thresholds() if own.thresholds else None,
        )


def read_config(path: Path) -> Ward:
    """Raises a ValueError that names the key and what is allowed."""
    try:
        table = _lower_keys(tomllib.loads(_plain_spaces(read_text(path, max_megabytes=1))))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"it is not valid TOML: {error}") from None
    where: tuple[str, ...] = ()
    try:
        ward = Ward.model_validate(table)
        where = ("limits",)
        shared = Limits().changed(ward.limits)
        for name, bed in ward.beds.items():
            where = ("beds", name, "limits")
            shared.changed(bed.limits)
    except ValidationError as error:
        raise ValueError(explain(error, Limits if where else Ward, where)) from None
    paths = {key: getattr(ward, key) for key in ("data_dir", "tls_cert", "tls_key", "model")}
    return ward.model_copy(
        update={k: path.parent / os.path.expanduser(p) for k, p in paths.items() if p}
    )


def _plain_spaces(text: str) -> str:
    """Text pasted from a page or a mail has no-break spaces, which TOML allows only in quotes."""
    quoted_or_space = r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|[^\S\n\t ]"""
    return re.sub(quoted_or_space, lambda match: match[1] or " ", text)


def explain(error: ValidationError, model: type[BaseModel], where: tuple[str, ...] = ()) -> str:
    """The first mistake. An unknown key comes before the missing one that it was meant to be."""
    first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    place = [str(part) for part in first["loc"] if part != "[key]"]
    if may_be_secret := place[:1] == ["notify"]:
        place[1:2] = [str(int(index) + 1) for index in place[1:2]]  # as addresses are numbered
    place = ["(a URL)" if "://" in part else part for part in place]
    if first["type"] == "extra_forbidden":
        problem = f"there is no such key. Allowed: {', '.join(_keys_at(model, place[:-1]))}"
    elif first["type"] == "value_error":
        problem = first["msg"].removeprefix("Value error, ")
    elif first["type"] == "missing":
        problem = "this key is required"
    elif first["type"] in ("dict_type", "model_type"):
        problem = "this must be a table, such as [beds.1] or [limits.hr_high]"
    else:
        problem = first["msg"].replace("Input should", "it must")
        problem += "" if may_be_secret else f", not {first['input']!r}"
    return f"{'.'.join([*where, *place])}: {problem}".removeprefix(": ")


def _keys_at(model: type[BaseModel], place: list[str]) -> list[str]:
    for part in place:
        if part in model.model_fields:
            annotation = model.model_fields[part].annotation
            inner = (annotation, *get_args(annotation))
            model = next(
                (t for t in inner if isinstance(t, type) and issubclass(t, BaseModel)), Limit
            )
    return list(model.model_fields)


def _lower_keys(table: dict[str, Any], *, names: bool = False) -> dict[str, Any]:
    """Keys may have any case, but beds keep the names that they were given."""
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        key = key if names else key.lower()
        if key in lowered:
            raise ValueError(f"{key}: this key is given twice")
        if isinstance(value, dict):
            value = _lower_keys(value, names=key == "beds" and not names)
        elif isinstance(value, list):
            value = [_lower_keys(each) if isinstance(each, dict) else each for each in value]
        lowered[key] = value
    return lowered
