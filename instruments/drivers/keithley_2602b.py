"""Keithley 2602B: two source-measure channels that speak TSP, which is Lua. Both always float."""

import math
from collections.abc import Sequence
from typing import ClassVar

from instruments.drivers.base import Expected, Model, Value
from instruments.drivers.channel import SourceBox, ranges
from instruments.drivers.smu import AMPS, VOLTS, Headers, ListChannel
from instruments.link import Link
from instruments.roles import Quantity, Sample
from instruments.specs import Range, SourceSpec

SPEC = SourceSpec(
    force_v=ranges(
        (0.1, 0.02, 250e-6, 5e-6), (1.0, 0.02, 400e-6, 50e-6), (6.0, 0.02, 1.8e-3, 50e-6), (40.0, 0.02, 12e-3, 500e-6)
    ),
    force_a=ranges(
        (1e-7, 0.06, 100e-12, 2e-12),
        (1e-6, 0.03, 800e-12, 2e-11),
        (1e-5, 0.03, 5e-9, 2e-10),
        (1e-4, 0.03, 60e-9, 2e-9),
        (1e-3, 0.03, 300e-9, 2e-8),
        (1e-2, 0.03, 6e-6, 2e-7),
        (0.1, 0.03, 30e-6, 2e-6),
        (1.0, 0.05, 1.8e-3, 2e-5),
        (3.0, 0.06, 4e-3, 2e-5),
    ),
    read_v=ranges(
        (0.1, 0.015, 150e-6, 1e-7), (1.0, 0.015, 200e-6, 1e-6), (6.0, 0.015, 1e-3, 1e-5), (40.0, 0.015, 8e-3, 4e-5)
    ),
    read_a=ranges(
        (1e-7, 0.05, 100e-12, 1e-13),
        (1e-6, 0.025, 500e-12, 1e-12),
        (1e-5, 0.025, 1.5e-9, 1e-11),
        (1e-4, 0.02, 25e-9, 1e-10),
        (1e-3, 0.02, 200e-9, 1e-9),
        (1e-2, 0.02, 2.5e-6, 1e-8),
        (0.1, 0.02, 20e-6, 1e-7),
        (1.0, 0.03, 1.5e-3, 1e-6),
        (3.0, 0.05, 3.5e-3, 1e-5),
    ),
    max_current_a=3.0,
    min_limit_a=1e-8,
    sinks=True,
    floats=True,
    opens_when_off=True,
    output_ohm=0.01,
    rise_s=150e-6,
    fall_s=150e-6,
    setting_s=0.007,
    min_step_s=100e-6,
    max_steps=2500,
    min_pulse_s=160e-6,
)
_LETTER = {VOLTS: "v", AMPS: "i"}
_MARK = "tripbench"  # a global variable, which a power cycle loses
_LEVELS_IN_A_MESSAGE = 64
_OVERFLOW = 9.91e37


class _Channel(ListChannel):
    nplc_span = (0.001, 25.0)
    least_limit_v = 0.01
    envelope = ((6.0, 3.0), (40.0, 1.0))
    settling_s: ClassVar = {1e-7: 20e-3, 1e-6: 2e-3, 1e-5: 500e-6}

    def __init__(self, box: SourceBox, number: int, smu: str) -> None:
        headers = {
            quantity: Headers(
                level=f"{smu}.source.level{letter}",
                source_range=f"{smu}.source.range{letter}",
                limit=f"{smu}.source.limit{letter}",
                read_range=f"{smu}.measure.range{letter}",
                nplc=f"{smu}.measure.nplc",
            )
            for quantity, letter in _LETTER.items()
        }
        super().__init__(box, number, f"{smu}.source.output", headers)
        self.smu = smu

    def put_off(self) -> None:
        self.box.put(f"{self.smu}.source.offmode", f"{self.smu}.OUTPUT_HIGH_Z", reads=2.0)
        self.box.put(self.output, False)

    def put_function(self, force: Quantity, floating: bool) -> None:
        name = "OUTPUT_DCVOLTS" if force is VOLTS else "OUTPUT_DCAMPS"
        self.box.put(f"{self.smu}.source.func", f"{self.smu}.{name}", reads=force is VOLTS)

    def read(self, quantity: Quantity, up_to: float, aperture_s: float) -> Sample:
        self.check_configured()
        self.put_level()  # a list's last level is held, but does not become the setting
        return super().read(quantity, up_to, aperture_s)

    def take(self, quantity: Quantity, timeout_s: float) -> tuple[float, bool]:
        box = self.box
        text, limited = box.ask_proven(
            f"{self.smu}.measure.{_LETTER[quantity]}()", f"{self.smu}.source.compliance", timeout_s=timeout_s
        )
        if limited not in ("true", "false"):
            raise box.link.garbled(limited, "true or false")
        value = math.inf if text == f"{_OVERFLOW:.9e}" else box.link.reading(text, box.number_shape)
        return value, limited == "true"

    def added_error(self, quantity: Quantity, on: Range, nplc: float) -> float:
        return next(error for cycles, error in ((1, 0.0), (0.1, 1e-4), (0.01, 1e-3), (0, 1e-2)) if nplc >= cycles)

    def stage_list(self, levels: Sequence[str]) -> str:
        table, size = f"{_MARK}_{self.smu}", _LEVELS_IN_A_MESSAGE
        first, *rest = (",".join(levels[start : start + size]) for start in range(0, len(levels), size))
        self.box.stage(
            f"{table}={{{first}}}",
            *(f"for _,v in ipairs({{{each}}}) do table.insert({table},v) end" for each in rest),
            f"{self.smu}.trigger.source.list{_LETTER[self.force]}({table})",
        )
        return f'table.concat({table},",")'

    def put_pace(self, count: int, step_s: float) -> None:
        box, trigger, timer = self.box, f"{self.smu}.trigger", f"trigger.timer[{self.number}]"
        box.put(f"{trigger}.source.action", f"{self.smu}.ENABLE", reads=True)
        box.put(f"{trigger}.endpulse.action", f"{self.smu}.SOURCE_HOLD", reads=True)
        box.put(f"{trigger}.endsweep.action", f"{self.smu}.SOURCE_HOLD", reads=True)
        box.put(f"{trigger}.source.stimulus", f"{timer}.EVENT_ID", prove=False)
        box.put(f"{timer}.stimulus", f"{trigger}.ARMED_EVENT_ID", prove=False)
        box.put(f"{timer}.passthrough", "true")  # the first step comes at once
        box.put(f"{timer}.delay", step_s)
        box.put(f"{timer}.count", max(count - 1, 1))  # zero would mean for ever
        box.put(f"{trigger}.count", count)

    def stage_start(self) -> None:
        self.box.stage(f"{self.smu}.trigger.initiate()")

    def stage_abort(self) -> None:
        self.box.stage(f"{self.smu}.abort()")


class Keithley2602B(SourceBox):
    number_shape = r"-?\d\.\d{9}e[+-]\d\d"
    status_queries = ("errorqueue.count", _MARK)

    def __init__(self, link: Link, model: Model) -> None:
        super().__init__(link, model)
        self.channels = self._both = {1: _Channel(self, 1, "smua"), 2: _Channel(self, 2, "smub")}

    def make_safe(self) -> None:
        self._start_with("smua.abort()", "smub.abort()")

    def reset(self) -> None:
        self._start_with("reset()")

    def _start_with(self, *commands: str) -> None:
        self.forget()
        self.stage(*commands, "errorqueue.clear()")
        for channel in self._both.values():
            channel.put_off()
        self.put("format.asciiprecision", 10)
        self.stage(f"{_MARK}=true")
        self.sync()

    def expect(self, query: str, wanted: Expected, tolerance: float = 0.0, shape: str | None = None) -> None:
        super().expect(query, float(wanted) if isinstance(wanted, bool) else wanted, tolerance, shape)

    def setting_command(self, header: str, value: Value, where: str) -> str:
        return f"{header}={self.value_text(int(value) if isinstance(value, bool) else value)}"

    def setting_query(self, header: str, where: str) -> str:
        return header

    def join(self, commands: Sequence[str], queries: Sequence[str]) -> str:
        return ";".join([*commands, f"print({','.join(queries)})"] if queries else commands)

    def split(self, line: str) -> list[str]:
        return line.split("\t")

    def check_status(self, replies: Sequence[str]) -> None:
        errors, mark = replies
        if mark == "nil":
            raise self.link.error("has been switched off and on, and has lost its settings. Check its mains lead.")
        if mark != "true":
            raise self.link.garbled(mark, "true")
        if self.link.integer(errors):
            error = ", ".join(self.split(self.link.query("print(errorqueue.next())"))[:2])
            raise self.link.error(f"reports the error {error}. Run with --trace to see the command that caused it.")


MODEL: Model = Model(
    "2602B",
    r"Keithley Instruments( Inc\.)?, ?Model 2602B,",
    {1: SPEC, 2: SPEC},
    lambda link: Keithley2602B(link, MODEL),
    unconfirmed=("smua.abort()",),
)
