"""Keithley 2602B: two source-measure channels that speak TSP, which is Lua."""

from functools import partial

from instruments.sim.emulator import Emulator
from instruments.sim.emulators.analogue import Band
from instruments.sim.emulators.lua import LuaRuntimeError, LuaSyntaxError, Value, compiled
from instruments.sim.emulators.smu_unit import CURR, VOLT, Figures
from instruments.sim.emulators.tsp_smu import Attribute, Function, TspSmu, constant, whole
from instruments.sim.syntax import ScpiError

_ARMED = {"smua": 29.0, "smub": 35.0}  # event numbers
_TIMERS = {f"trigger.timer[{n}]": 39.0 + n for n in range(1, 9)}
_FASTEST_S = 50e-6  # for one pass of the trigger model
_ERRORS = {-222: (1101, "Parameter out of range"), -221: (5042, "Cannot perform requested action")}
# Full scale; percent and offset for the source, and for the reading; the source's step; settling.
_VOLTS = (
    (0.1, 0.02, 250e-6, 0.015, 150e-6, 5e-6, 50e-6),
    (1, 0.02, 400e-6, 0.015, 200e-6, 50e-6, 50e-6),
    (6, 0.02, 1.8e-3, 0.015, 1e-3, 50e-6, 110e-6),
    (40, 0.02, 12e-3, 0.015, 8e-3, 500e-6, 150e-6),
)
_AMPS = (
    (1e-7, 0.06, 100e-12, 0.05, 100e-12, 2e-12, 20e-3),
    (1e-6, 0.03, 800e-12, 0.025, 500e-12, 2e-11, 2e-3),
    (1e-5, 0.03, 5e-9, 0.025, 1.5e-9, 2e-10, 500e-6),
    (1e-4, 0.03, 60e-9, 0.02, 25e-9, 2e-9, 150e-6),
    (1e-3, 0.03, 300e-9, 0.02, 200e-9, 2e-8, 100e-6),
    (1e-2, 0.03, 6e-6, 0.02, 2.5e-6, 2e-7, 80e-6),
    (0.1, 0.03, 30e-6, 0.02, 20e-6, 2e-6, 80e-6),
    (1, 0.05, 1.8e-3, 0.03, 1.5e-3, 2e-5, 80e-6),
    (3, 0.06, 4e-3, 0.05, 3.5e-3, 2e-5, 80e-6),
)
_TABLES = {VOLT: _VOLTS, CURR: _AMPS}
_FIGURES = Figures(
    source={q: tuple(Band(r[0], r[1], r[2], r[5], r[6]) for r in rows) for q, rows in _TABLES.items()},
    measure={q: tuple(Band(r[0], r[3], r[4], r[0] / 1e6, r[6]) for r in rows) for q, rows in _TABLES.items()},
    reset_limit={VOLT: 40.0, CURR: 0.1},
    least_limit={VOLT: 0.01, CURR: 1e-8},
    reset_source_range={VOLT: 0.1, CURR: 1e-7},
    reset_nplc=1.0,
    over_source=1.01,
    over_measure=1.02,
    slew_v_per_s=0.36e6,
    glitch_v=0.3,
    added_percent=lambda quantity, band, nplc: (
        0.0 if nplc >= 1 else 0.01 if nplc >= 0.1 else 0.1 if nplc >= 0.01 else 1
    ),
    most_amps=lambda volts: 3.03 if volts <= 6.06 else 1.01,
    clock_error=100e-6,
)


class Keithley2602B(Emulator):
    model = "2602B"
    error_depth = 100

    def build(self) -> None:
        self.smus = {
            name: TspSmu(self, channel, _FIGURES, partial(self._period_s, event))
            for channel, (name, event) in enumerate(_ARMED.items(), 1)
        }
        self._attributes = {
            "errorqueue.count": Attribute(lambda: float(len(self.errors))),
            "format.asciiprecision": Attribute(lambda: float(self._digits), self._set_digits),
            "localnode.model": constant(self.model),
            "localnode.linefreq": constant(50.0),
        }
        self._functions: dict[str, Function] = {
            "print": lambda args: self._lines.append("\t".join(map(self._show, args))),
            "reset": lambda args: self.reset(),
            "waitcomplete": lambda args: self._finish(),
            "errorqueue.clear": lambda args: self.errors.clear(),
            "errorqueue.next": self._next_error,
            "table.insert": _insert,
            "table.concat": _concat,
        }
        for name, smu in self.smus.items():
            self._declare(name, smu)
        self._attributes |= {f"{timer}.EVENT_ID": constant(event) for timer, event in _TIMERS.items()}
        self._roots = {name.partition(".")[0] for name in (*self._attributes, *self._functions)}

    def _declare(self, name: str, smu: TspSmu) -> None:
        self._attributes |= {f"{name}.{path}": each for path, each in smu.attributes.items()}
        self._functions |= {f"{name}.{path}": each for path, each in smu.functions.items()}
        self._attributes[f"{name}.trigger.ARMED_EVENT_ID"] = constant(_ARMED[name])
        self._attributes[f"status.measurement.instrument.{name}.condition"] = Attribute(
            lambda: float(smu.unit.limited() * (2 if smu.unit.forces == VOLT else 1))
        )

    def power_on(self) -> None:
        self._globals: dict[str, Value] = {}
        self.reset()

    def reset(self) -> None:
        self._digits = 6
        defaults: dict[str, float | bool] = {"delay": 10e-6, "count": 1.0, "stimulus": 0.0, "passthrough": False}
        self._timers = {f"{timer}.{name}": value for timer in _TIMERS for name, value in defaults.items()}
        for smu in self.smus.values():
            smu.reset()

    def odd_state(self) -> list[str]:
        return [
            "reset();format.asciiprecision=2;smub.source.func=0;smua.measure.nplc=25;smua.source.output=1",
            "smua.trigger.source.listv({0,0.01});smua.trigger.source.action=1;smua.trigger.count=1000",
            "trigger.timer[1].delay=1;trigger.timer[1].count=0;trigger.timer[1].passthrough=true",
            "trigger.timer[1].stimulus=smua.trigger.ARMED_EVENT_ID",
            "smua.trigger.source.stimulus=trigger.timer[1].EVENT_ID;smua.trigger.initiate();nothing()",
        ]

    def respond(self, message: str) -> bytes | None:
        self._lines: list[str] = []
        try:
            if message.lstrip().startswith("*"):
                self._common(message.strip().upper())
            else:
                compiled(message)(self)
        except LuaSyntaxError as error:
            self.queue_error(-285, f"TSP Syntax error at line 1: {error}")
        except LuaRuntimeError as error:
            self.queue_error(-286, f"TSP Runtime error at line 1: {error}")
        return "".join(line + "\n" for line in self._lines).encode("latin-1") or None

    # What Lua sees

    def get(self, name: str) -> Value:
        if name in self._globals:
            return self._globals[name]
        if name in self._attributes:
            return self._attributes[name].get()
        if "." in name and name.partition(".")[0] not in self._roots:
            raise LuaRuntimeError(f"attempt to index global `{name.partition('.')[0]}' (a nil value)")
        return self._timers.get(name)

    def set(self, name: str, value: Value) -> None:
        if name.isidentifier():
            self._globals[name] = value
        elif name in self._timers and isinstance(value, float | bool) and type(value) is type(self._timers[name]):
            if value < 0 or (name.endswith("count") and value != int(value)):
                self.queue_error(*_ERRORS[-222])
            else:
                self._timers[name] = value
        elif name in self._attributes and (store := self._attributes[name].set) and isinstance(value, float):
            try:
                store(value)
            except ScpiError as error:
                self.queue_error(*_ERRORS[error.code])
        else:
            raise LuaRuntimeError(f"cannot set {name} to {self._show(value)}")

    def call(self, name: str, args: list[Value]) -> list[Value]:
        if name not in self._functions:
            raise LuaRuntimeError(f"attempt to call `{name}' (a nil value)")
        try:
            return self._functions[name](args) or []
        except ScpiError as error:
            self.queue_error(*_ERRORS[error.code])
            return []

    def _common(self, header: str) -> None:
        if header == "*IDN?":
            self._lines.append(f"Keithley Instruments Inc., Model 2602B, {self.serial}, 3.2.2")
        elif header == "*OPC?":
            self._finish()
            self._lines.append("1")
        elif header == "*RST":
            self.reset()
        elif header == "*CLS":
            self.errors.clear()
        else:
            raise LuaSyntaxError("unexpected symbol near `*'")

    def _finish(self) -> None:
        for smu in self.smus.values():
            self.wait_until(smu.unit.idle_s)

    def _period_s(self, armed: float, stimulus: int, steps: int) -> float:
        """Zero unless a timer that this channel starts gives every step its trigger."""
        if not stimulus:
            return _FASTEST_S
        for timer, event in _TIMERS.items():
            count = self._timers[f"{timer}.count"]
            starts = self._timers[f"{timer}.stimulus"] == armed and self._timers[f"{timer}.passthrough"]
            if event == stimulus and starts and (count == 0 or count + 1 >= steps):
                return max(self._timers[f"{timer}.delay"], _FASTEST_S)
        return 0.0

    def _set_digits(self, value: float) -> None:
        self._digits = whole(value, 1, 16)

    def _next_error(self, args: list[Value]) -> list[Value]:
        code, text = self.errors.popleft() if self.errors else (0, "Queue Is Empty")
        return [float(code), text, 20.0 if code else 0.0, 1.0]

    def _show(self, value: Value) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float | int):
            return f"{value + 0.0:.{self._digits - 1}e}"
        return "nil" if value is None else value if isinstance(value, str) else "table: 0x0"


def _table(args: list[Value]) -> list[Value]:
    if len(args) != 2 or not isinstance(args[0], list):
        raise LuaRuntimeError("bad arguments (a table and a value expected)")
    return args[0]


def _insert(args: list[Value]) -> None:
    _table(args).append(args[1])


def _concat(args: list[Value]) -> list[Value]:
    texts = [f"{each:.14g}" if isinstance(each, float) else str(each) for each in _table(args)]
    return [str(args[1]).join(texts)]
