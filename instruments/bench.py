"""A bench, as its file describes it. Nothing here talks to an instrument."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from instruments.specs import MeterSpec, ScopeSpec, SourceSpec, Spec
from instruments.wiring import Role, Wiring

IN_PROCESS = "in-process"


@dataclass(frozen=True)
class InstrumentEntry:
    model: str
    address: str
    calibration_due: date | None = None


@dataclass(frozen=True)
class Assignment:
    instrument: str
    channel: int
    model: str
    spec: Spec


@dataclass(frozen=True)
class HandlerEntry:
    output_port: int
    input_port: int
    counter: int


@dataclass(frozen=True)
class Bench:
    name: str
    simulator: str  # empty for real instruments, IN_PROCESS, or the host and port of `sim serve`'s socket loader
    visa: str
    instruments: Mapping[str, InstrumentEntry]
    roles: Mapping[Role, Assignment]
    wiring: Wiring
    handler: HandlerEntry | None
    text: str = field(default="", repr=False)  # the file, for a trace to carry

    @property
    def simulated(self) -> bool:
        return bool(self.simulator)

    def source(self, role: Role) -> SourceSpec | None:
        spec = self.roles[role].spec if role in self.roles else None
        return spec if isinstance(spec, SourceSpec) else None

    @property
    def scope(self) -> ScopeSpec:
        spec = self.roles[Role.SCOPE].spec
        assert isinstance(spec, ScopeSpec)
        return spec

    @property
    def meter(self) -> MeterSpec | None:
        spec = self.roles[Role.METER].spec if Role.METER in self.roles else None
        return spec if isinstance(spec, MeterSpec) else None

    def roles_of(self, instrument: str) -> str:
        return ", ".join(role for role, each in self.roles.items() if each.instrument == instrument)
