"""Tests one unit at a time on an open bench. Whatever happens in a unit, the socket is unpowered afterwards."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from instruments.bench import Bench
from instruments.errors import BenchError
from instruments.sim.faults import Injector
from instruments.sim.units import SimUnit
from instruments.wiring import Route
from limits.functions import Function as F
from limits.verdict import Bin, Verdict
from reports.record import InstrumentInfo, Measurement, PlannedRow
from sequences import calibration, states
from sequences.benchcheck import seated
from sequences.benchcheck.taking import Taker
from sequences.checks import CONTACT
from sequences.plan import Plan, Step
from sequences.program import POWER, Program
from sequences.reading import ContactError, Reading, Stopped
from sequences.setups import Routes
from sequences.socket import Socket
from sequences.unit_state import UnitState
from station.bench_session import OpenBench, open_bench
from station.judging import in_plan_order, judged, unmeasured, verdict_and_bin

START_ATTEMPTS = 2
_NEED_LEAKAGE = (F.SUPPLY_CURRENT, F.STANDBY_CURRENT, F.PULLUP, F.PULLDOWN, F.OFF_LEAKAGE)


class Operator(Protocol):
    def ask(self, message: str) -> bool:
        """Show an instruction, and wait until it has been carried out. False stops the lot."""


@dataclass(frozen=True)
class UnitResult:
    verdict: Verdict
    bin: Bin
    measurements: tuple[Measurement, ...]
    bench_time_s: float
    note: str = ""
    times: tuple[tuple[str, float], ...] = ()  # bench seconds by circuit


class Tester:
    __test__ = False  # for pytest, which goes by the name

    def __init__(
        self,
        plan: Plan,
        opened: OpenBench,
        operator: Operator,
        guard_band: float = 1.0,
        stop_on_fail: bool = False,
        should_stop: Callable[[], bool] = bool,
    ) -> None:
        self.plan = plan
        self.simulation, self.clock, self.switch = opened.simulation, opened.rig.clock, opened.rig.switch
        self._rig, self._hands, self._operator = opened.rig, opened.hands, operator
        self._guard_band, self._stop_on_fail, self._should_stop = guard_band, stop_on_fail, should_stop
        self.socket = Socket(opened.rig, plan.part, self._rewire, should_stop)
        self._started = self._drifted = self._needs_reset = False

    @property
    def instruments(self) -> tuple[InstrumentInfo, ...]:
        bench, drivers = self._rig.bench, self._rig.instruments
        return tuple(
            InstrumentInfo(name, bench.roles_of(name), it.model, drivers[name].identity, it.address, it.calibration_due)
            for name, it in bench.instruments.items()
        )

    @property
    def rows(self) -> tuple[PlannedRow, ...]:
        return tuple(map(_planned, self.plan.steps))

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self.plan.assumptions

    def start(self, ask_for_empty_socket: bool) -> None:
        """Correct the sources, and measure the empty socket's leakage. A stop leaves that to the first unit."""
        needs_leakage = any(step.row.function in _NEED_LEAKAGE for step in self.plan.measured)
        self.load(None)
        for attempt in range(1, START_ATTEMPTS + 1):
            try:
                if needs_leakage and ask_for_empty_socket and attempt == 1:
                    self._ask("Take any chip out of the socket, so that the bench can measure its own leakage.")
                calibration.correct_sources(self.socket)
                calibration.try_scope(self.socket)
                if needs_leakage:
                    calibration.measure_leakage(self.socket)
                self._started = True
                return
            except Stopped:
                self._power_down()
                return
            except BenchError:
                if attempt == START_ATTEMPTS:
                    raise
                self._make_safe()
                self.recover()

    def load(self, unit: SimUnit | None) -> None:
        """Put a simulated chip in a simulated socket."""
        if self._hands:
            self._hands.load(self.plan.part, unit)

    def test(self, progress: Callable[[Measurement], None] | None = None) -> UnitResult:
        """A fault of the bench, a bad contact or a stop is a result, with no value in it, and not an exception."""
        dut, plan = self.socket, self.plan
        dut.unit = UnitState(frozenset(step.symbol for step in plan.measured), plan.method == "fast", self._guard_band)
        measured: dict[str, Measurement] = {}

        def go_on(reading: Reading) -> bool:
            measured[reading.row.symbol] = measurement = judged(reading, self._guard_band)
            if progress:
                progress(measurement)
            return not (self._stop_on_fail and measurement.verdict is Verdict.FAIL)

        began_s, program = self.clock.now(), Program(dut, go_on)
        spoilt: tuple[Bin, str] | None = None
        try:
            try:
                if not self._started:
                    raise Stopped
                if self._needs_reset:
                    self.recover()
                program.run()
                if any(each.verdict is Verdict.FAIL for each in measured.values()) and seated.can_prove(dut.bench):
                    with program.timed("paths"):
                        self._prove_paths()
            except BenchError:
                with suppress(
                    BenchError, Stopped
                ):  # a shorted pin upsets captures and the audit, and is no bench fault
                    states.check_compliance(dut)
                raise
        except Stopped:
            spoilt = Bin.INTERRUPTED, "The test was interrupted."
        except ContactError as error:
            spoilt = Bin.CONTACT, str(error)
        except BenchError as error:
            spoilt = Bin.BENCH_ERROR, str(error)
            self._drifted |= isinstance(error, calibration.DriftError)
        finally:
            with program.timed(POWER):
                problem = self._power_down(distrust=spoilt is not None and spoilt[0] is Bin.BENCH_ERROR)
        if problem and (spoilt is None or spoilt[0] is Bin.CONTACT):
            spoilt = Bin.BENCH_ERROR, problem
        elapsed_s, times = self.clock.now() - began_s, tuple(program.times.items())
        if spoilt:
            return UnitResult(Verdict.ERROR, spoilt[0], self._void(measured, *spoilt), elapsed_s, spoilt[1], times)
        measurements = tuple(in_plan_order(plan, measured, "after a failure that ended the unit"))
        return UnitResult(*verdict_and_bin(plan, measurements), measurements, elapsed_s, "", times)

    def recover(self) -> None:
        """After a bench error. Raises BenchError if the bench stays unusable. The unit may stay in the socket."""
        self._rig.make_safe(keep_switch=self._switch_answers())
        self.socket.forget()
        self._rig.reset(keep_switch=True)
        self._needs_reset = False
        if self._drifted:
            try:
                calibration.correct_sources(self.socket)
                self._drifted = False
            except Stopped:
                self._started = False
                self._power_down()

    def _prove_paths(self) -> None:
        self.socket.power_down()
        try:
            seated.prove_paths(Taker(self._rig, self._rewire, self._should_stop), self._rig.bench, self.plan.part)
        finally:
            self.socket.forget()  # the sources were configured behind its back

    def _void(self, measured: Mapping[str, Measurement], bin: Bin, note: str) -> tuple[Measurement, ...]:
        """What was read before the fault showed may already have been wrong, so no value is kept."""
        steps = self.plan.measured
        if bin is Bin.CONTACT:
            blamed = [step for step in steps if step.row is CONTACT] or steps[:1]
        else:
            blamed = [step for step in steps if step.symbol in measured] or steps[:1]
        voided = {step.symbol: unmeasured(step, Verdict.ERROR, note if bin is Bin.CONTACT else "") for step in blamed}
        return tuple(in_plan_order(self.plan, voided, "the unit ended early"))

    def _power_down(self, distrust: bool = False) -> str:
        """In order if the instruments still listen, and in any case off. Returns what went wrong."""
        problem = ""
        try:
            if not distrust:  # or the socket's idea of what is on may be wrong, and with it the order
                self.socket.power_down()
        except BenchError as error:
            problem = str(error)
        if problem or distrust:
            self._make_safe()
        return problem

    def _make_safe(self) -> None:
        self._needs_reset = True
        powered = self.socket.top.on and self.socket.has(Route.SENSE)
        with suppress(BenchError):  # `recover` tries again, and says what stays wrong
            self._rig.make_safe(keep_switch=True, hold_sense=powered)
        self.socket.forget()
        with suppress(BenchError):
            try:
                self.socket.router.open_relays()
            except BenchError:
                self._rig.make_safe()

    def _switch_answers(self) -> bool:
        """If so it is not reset, which would drop a handler's lines and its count of starts."""
        try:
            if self.switch:
                self.switch.instrument.sync()
        except BenchError:
            return False
        return True

    def _ask(self, message: str) -> None:
        if not self._operator.ask(message):
            raise Stopped

    def _rewire(self, message: str, routes: Routes) -> None:
        self._ask(message)
        if self._hands:
            self._hands.place_leads(routes)


def _planned(step: Step) -> PlannedRow:
    row = step.row
    return PlannedRow(
        symbol=row.symbol,
        description=row.description,
        circuit=row.circuit,
        status=step.status.value,
        reason=step.reason,
        unit=row.unit,
        min=row.min,
        typ=row.typ,
        max=row.max,
        datasheet_min=row.datasheet_min,
        datasheet_max=row.datasheet_max,
        basis=row.basis,
        condition=row.condition,
        note=row.note,
        uncertainty=step.uncertainty,
    )


@contextmanager
def open_tester(
    plan: Plan,
    bench: Bench,
    *,
    operator: Operator,
    guard_band: float = 1.0,
    stop_on_fail: bool = False,
    seed: int = 0,
    trace: Path | None = None,
    should_stop: Callable[[], bool] = bool,
    faults: Injector | None = None,
) -> Iterator[Tester]:
    """Takes the bench, makes it safe, and corrects its sources. Raises BenchError if it cannot."""
    from station.traced import Setup, traced_tester  # which builds on this module

    metadata = Setup.of(plan, bench, guard_band, stop_on_fail).model_dump() if trace else None
    with open_bench(bench, seed=seed, trace=trace, trace_metadata=metadata, faults=faults) as opened:
        if opened.trace:
            with traced_tester(plan, opened, operator, guard_band, stop_on_fail, should_stop) as tester:
                yield tester
        else:
            tester = Tester(plan, opened, operator, guard_band, stop_on_fail, should_stop)
            tester.start(ask_for_empty_socket=not bench.simulated)
            yield tester
