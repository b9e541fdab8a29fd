"""A tester that marks its steps in a trace, and the replay that follows those marks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from instruments.bench import Bench
from instruments.benchfile import parse_bench
from instruments.errors import BenchError, BenchFileError
from instruments.trace import replay
from limits.catalog import Catalog
from reports.record import Measurement
from sequences.plan import Plan, make_plan
from station.bench_session import OpenBench, open_bench
from station.software import SOFTWARE
from station.tester import Operator, Tester, UnitResult


class Mark(StrEnum):
    UNIT = "unit"
    UNIT_DONE = "unit done"
    RECOVER = "recover"
    STOP = "stop"  # by a signal or by the operator
    END = "end"


class Setup(BaseModel):
    """A trace's metadata: all that decides which commands are sent."""

    software: str
    bench: str
    part: str
    grade: str
    method: str
    measured: list[str]
    limits: dict[str, tuple[float | None, float | None]]
    guard_band: float
    stop_on_fail: bool

    @classmethod
    def of(cls, plan: Plan, bench: Bench, guard_band: float, stop_on_fail: bool) -> Self:
        return cls(
            software=SOFTWARE,
            bench=bench.text,
            part=f"{plan.part.manufacturer}:{plan.part.name}",
            grade=plan.part.grade,
            method=plan.method,
            measured=[step.symbol for step in plan.measured],
            limits={row.symbol: (row.min, row.max) for row in plan.part.parameters},
            guard_band=guard_band,
            stop_on_fail=stop_on_fail,
        )

    def plan(self, bench: Bench, catalog: Catalog) -> Plan:
        part = catalog.part(self.part, self.grade)
        limits = ((row, *self.limits.get(row.symbol, (row.min, row.max))) for row in part.parameters)
        rows = tuple(replace(row, min=low, max=high) for row, low, high in limits)
        return make_plan(replace(part, parameters=rows), bench, only=self.measured, method=self.method)


@dataclass(frozen=True)
class _Asking:
    ask: Callable[[str], bool]


class _MarkingTester(Tester):
    mark: Callable[[str], None]

    def test(self, progress: Callable[[Measurement], None] | None = None) -> UnitResult:
        self.mark(Mark.UNIT)
        result = super().test(progress)
        self.mark(Mark.UNIT_DONE)
        return result

    def recover(self) -> None:
        self.mark(Mark.RECOVER)
        super().recover()


@contextmanager
def traced_tester(
    plan: Plan,
    opened: OpenBench,
    operator: Operator,
    guard_band: float,
    stop_on_fail: bool,
    should_stop: Callable[[], bool],
) -> Iterator[Tester]:
    """A started tester. The marks that it writes while recording are those that it demands while replaying."""
    assert opened.trace is not None
    mark = opened.trace.mark

    def noted(stop: bool) -> bool:
        if stop:
            mark(Mark.STOP)
        return stop

    asking = _Asking(lambda message: not noted(not operator.ask(message)))
    tester = _MarkingTester(plan, opened, asking, guard_band, stop_on_fail, lambda: noted(should_stop()))
    tester.mark = mark
    tester.start(ask_for_empty_socket=not opened.rig.bench.simulated)
    try:
        yield tester
    finally:
        mark(Mark.END)


class Replay:
    """Opens nothing but the file."""

    def __init__(self, path: Path, parts: Sequence[Path] = ()) -> None:
        self._manager, self._player, metadata = replay(path)
        try:
            self.setup = Setup.model_validate(metadata)
        except ValidationError:
            raise BenchFileError(f"{path} does not say what was tested. Give a trace that `run` wrote.") from None
        self.bench = parse_bench(self.setup.bench, f"the bench in {path}")
        self.plan = self.setup.plan(self.bench, Catalog(parts))

    def run(self, show: Callable[[UnitResult], None]) -> None:
        """Show each attempt. Raises BenchError at the first difference, or with the error that ended the run."""
        player, setup = self._player, self.setup

        def stopped() -> bool:
            return player.is_at(Mark.STOP)

        operator = _Asking(lambda _: not stopped())
        with (
            open_bench(self.bench, replayed=(self._manager, player)) as opened,
            traced_tester(self.plan, opened, operator, setup.guard_band, setup.stop_on_fail, stopped) as tester,
        ):
            while (step := player.skip_to_mark()) != Mark.END:  # what a handler said between units is passed over
                if step == Mark.UNIT:
                    show(tester.test())
                elif step == Mark.RECOVER:
                    tester.recover()
                else:
                    raise BenchError(f"The trace has the mark {step!r} between two units, where none belongs.")
