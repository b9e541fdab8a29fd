"""Reads and checks a bench file. docs/bench-file.md is its manual."""

import codecs
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError
from pyvisa import rname

from instruments.bench import IN_PROCESS, Assignment, Bench, HandlerEntry, InstrumentEntry
from instruments.drivers.catalog import models
from instruments.errors import BenchFileError
from instruments.specs import MeterSpec, ScopeSpec, SourceSpec, SwitchSpec
from instruments.wiring import SCOPE_CHANNELS, SOURCE_ROLES, Connection, Line, Role, Route, Wiring

FOLDER = Path(__file__).parent / "benches"
BUILT_IN = ("sim", "sim-keithley", "sim-budget")
MAX_BYTES = 1_000_000
_KINDS = {Role.METER: MeterSpec, Role.SCOPE: ScopeSpec, Role.SWITCH: SwitchSpec}
_TERMINALS = {
    *(f"{role}.{end}" for role in (*SOURCE_ROLES, Role.METER) for end in ("hi", "lo")),
    *(f"scope.{channel}" for channel in SCOPE_CHANNELS.values()),
    *(f"{line}.2" for line in Line),
    "meter.amps",
}
_Size = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Instrument(_Strict):
    model: str
    address: str
    calibration_due: Annotated[date, Field(strict=True)] | None = None


class _Connection(_Strict):
    a: str = Field(alias="from")
    b: str = Field(alias="to")
    ohm: _Size = 0.0
    farad: _Size = 0.0
    volts: _Size = 0.0
    routes: frozenset[Route] = frozenset()
    relay: Annotated[int, Field(ge=101, le=999)] | None = None
    power: bool = False


class _Handler(_Strict):
    output_port: int = 301
    input_port: int = 302
    counter: int = 303


class _File(_Strict):
    format: Literal[1]
    simulator: Annotated[str, StringConstraints(pattern=rf"^({IN_PROCESS}|127\.0\.0\.1:\d+|)$")] = ""
    visa: str = "@py"
    wiring: Annotated[list[_Connection], Field(min_length=1)]
    instruments: dict[Annotated[str, StringConstraints(pattern=r"^\w+$")], _Instrument]
    roles: dict[Role, str]
    handler: _Handler | None = None


def wiring_text(name: str) -> str:
    """A built-in wiring, as the TOML that a bench file can hold."""
    return (FOLDER / f"wiring-{name}.toml").read_text(encoding="utf-8")


def bench_text(name_or_path: str) -> str:
    path = FOLDER / f"{name_or_path}.toml" if name_or_path in BUILT_IN else Path(name_or_path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        known = ", ".join(BUILT_IN)
        raise BenchFileError(f"{path}: cannot be read ({error.strerror}). The built-in benches are {known}.") from None
    if len(data) > MAX_BYTES:
        raise BenchFileError(f"{path}: is larger than {MAX_BYTES:,} bytes.")
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise BenchFileError(f"{path}: is not UTF-8. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def load_bench(name_or_path: str) -> Bench:
    return parse_bench(bench_text(name_or_path), name_or_path)


def parse_bench(text: str, name: str) -> Bench:
    try:
        document = tomllib.loads(text)
        if isinstance(wiring := document.get("wiring"), str):
            if wiring not in ("relays", "leads"):
                raise ValueError('wiring must be "relays", "leads" or a list of connections')
            document |= tomllib.loads(wiring_text(wiring))
        return replace(_build(_File.model_validate(document), name), text=text)
    except tomllib.TOMLDecodeError as error:
        raise BenchFileError(f"{name}: is not valid TOML: {error}.") from None
    except ValidationError as error:
        lines = [_complaint(each["loc"], each["type"], each["msg"]) for each in error.errors()[:8]]
        raise BenchFileError(f"{name}: " + "\n  ".join(lines)) from None
    except ValueError as error:
        raise BenchFileError(f"{name}: {error}.") from None


def _complaint(place: tuple[int | str, ...], kind: str, message: str) -> str:
    where = ".".join(each for each in place if isinstance(each, str) and each != "[key]")
    if place[0] == "wiring" and len(place) > 1 and isinstance(place[1], int):
        where = ", ".join([f"wiring, connection {place[1] + 1}", *map(str, place[2:3])])
    plain = {
        "extra_forbidden": "is not a known key. Check its spelling, and which [table] it stands under",
        "missing": "is missing",
        "date_type": "must be a date written YYYY-MM-DD, without quotes",
    }
    return f"{where}: {plain.get(kind, message)}"


def canonical_addresses(addresses: Mapping[str, str]) -> dict[str, str]:
    """By instrument. Raises ValueError for one that is no VISA address, or that stands twice."""
    canonical: dict[str, str] = {}
    owners: dict[str, str] = {}
    for key, address in addresses.items():
        try:
            canonical[key] = rname.to_canonical_name(address)
        except (ValueError, IndexError):
            raise ValueError(f"{key}: {address!r} is not a VISA address, such as TCPIP0::HOST::5025::SOCKET") from None
        if (first := owners.setdefault(canonical[key].casefold(), key)) != key:
            raise ValueError(f"{key} and {first} have the same address")
    return canonical


def _build(file: _File, name: str) -> Bench:
    addresses = canonical_addresses({key: entry.address for key, entry in file.instruments.items()})
    for key, entry in file.instruments.items():
        if entry.model not in models():
            raise ValueError(f"{key}: no driver for {entry.model!r}. There are {', '.join(sorted(models()))}")
        if file.simulator and not addresses[key].startswith("TCPIP0::127.0.0.1::"):
            raise ValueError(f"{key}: a simulated instrument's address must be on 127.0.0.1")
    roles = {role: _assignment(file, role, text) for role, text in file.roles.items()}
    for role in (Role.LOWER_CELL, Role.SENSE, Role.SCOPE):
        if role not in roles:
            raise ValueError(f"[roles] has no {role}, without which nothing can be measured")
    for role, each in roles.items():
        twins = [
            other for other, its in roles.items() if (its.instrument, its.channel) == (each.instrument, each.channel)
        ]
        if len(twins) > 1:
            raise ValueError(f"{twins[0]} and {twins[1]} are the same channel")
        if isinstance(each.spec, SourceSpec):
            _check_source(role, each, each.spec, roles)
    wiring = Wiring(tuple(Connection(**each.model_dump()) for each in file.wiring))
    for connection in wiring.connections:
        for net in (connection.a, connection.b):
            if "." in net and net not in _TERMINALS:
                raise ValueError(f"wiring: {net!r} is no terminal, such as sense.hi, meter.amps, scope.1 or vdd.2")
        if connection.relay and not connection.routes:
            raise ValueError(f"wiring: {connection} belongs to no route")
        if connection.relay and Role.SWITCH not in roles:
            raise ValueError(f"wiring: {connection} needs a switch in [roles]")
    if file.handler and Role.SWITCH not in roles:
        raise ValueError("[handler] needs a switch in [roles]")
    return Bench(
        name=name,
        simulator=file.simulator,
        visa=file.visa,
        instruments={key: InstrumentEntry(**each.model_dump()) for key, each in file.instruments.items()},
        roles=roles,
        wiring=wiring,
        handler=HandlerEntry(**file.handler.model_dump()) if file.handler else None,
    )


def _assignment(file: _File, role: Role, text: str) -> Assignment:
    key, _, channel = text.partition(".")
    if key not in file.instruments:
        raise ValueError(f"{role}: {key!r} is not under [instruments]")
    model = models()[file.instruments[key].model]
    number = int(channel) if channel.isdecimal() else 0 if channel else 1
    if number not in model.specs:
        raise ValueError(f"{role}: a {model.name} has no channel {channel}")
    if not isinstance(model.specs[number], SourceSpec if role in SOURCE_ROLES else _KINDS[role]):
        raise ValueError(f"{role}: a {model.name} cannot do that job")
    return Assignment(key, number, model.name, model.specs[number])


def source_lacks(role: Role, spec: SourceSpec) -> str:
    """What the role needs, if this channel is not that."""
    needs = {
        Role.LOWER_CELL: (spec.force_v and spec.min_limit_a is not None, "a supply or an SMU"),
        Role.UPPER_CELL: (spec.force_v and spec.min_limit_a is not None and spec.floats, "a floating supply or SMU"),
        Role.SENSE: (spec.force_v and spec.sinks and spec.opens_when_off, "an SMU or a generator"),
        Role.PROBE: (spec.force_v and spec.force_a and spec.sinks, "an SMU"),
        Role.GENERATOR: (spec.force_v and spec.min_pulse_s and spec.opens_when_off, "a pulse generator"),
        Role.LOAD: (spec.force_a and spec.min_pulse_s and not spec.force_v, "an electronic load"),
    }
    fits, what = needs[role]
    return "" if fits else what


def _check_source(role: Role, its: Assignment, spec: SourceSpec, roles: dict[Role, Assignment]) -> None:
    if what := source_lacks(role, spec):
        raise ValueError(f"{role}: needs {what}, which a {its.model} is not")
    if role is Role.UPPER_CELL:
        for other, each in roles.items():
            if each.instrument == its.instrument and each.channel in spec.shares_low_with:
                raise ValueError(f"upper_cell shares its low terminal with {other}, which would short the lower cell")
