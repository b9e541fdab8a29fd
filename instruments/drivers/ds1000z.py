"""Rigol DS1054Z, and the other four-channel scopes of the DS1000Z and MSO1000Z families."""

import math

import numpy as np

from instruments.drivers.base import Model
from instruments.drivers.scope import FINGERPRINT_POINTS, Samples, ScopeDriver, State, Vertical, Window, step_up
from instruments.roles import Trigger
from instruments.specs import ScopeSpec

_DIVISIONS = 12
_DEPTHS = (3_000, 30_000, 300_000)  # with all four channels on
_POINTS_A_READ = 250_000
_STALE_S = 0.5  # how long the last status may outlive a command
_STATUS = ":TRIG:STAT?"
_NOT_TRIGGERED = -2


class Ds1000z(ScopeDriver):
    chains_commands = False
    chains_queries = False
    scales = (0.001, 10.0)
    offsets = ((0.0, 2.0), (0.5, 100.0))
    _has_run = False

    def reset(self) -> None:
        self.restore_defaults()
        for channel in range(1, self.spec.channels + 1):
            self.put(f":CHAN{channel}:DISP", True)  # the memory depths on offer depend on how many are on
        self.put(":TIM:MODE", "MAIN")
        self.put(":TRIG:MODE", "EDGE")
        self.put(":WAV:MODE", "RAW")
        self.put(":WAV:FORM", "BYTE")
        self.sync()

    def fit_scale(self, least: float) -> float:
        return step_up(least)

    def plan_window(self, before_s: float, after_s: float, step_s: float) -> Window:
        length_s = _DIVISIONS * step_up((before_s + after_s) / _DIVISIONS)
        points = next((each for each in _DEPTHS if each * step_s >= length_s * (1 - 1e-9)), _DEPTHS[-1])
        return Window(-before_s, length_s, points)

    def put_window(self, window: Window) -> None:
        if self.put(":TIM:MAIN:SCAL", window.length_s / _DIVISIONS):
            self.forget(":TIM:MAIN:OFFS")
        self.put(":TIM:MAIN:OFFS", round(window.middle_s, 12), tolerance=0.002 * window.length_s)
        if self.remembered(":ACQ:MDEP") != window.points:
            # The depth can be set only while it runs, and a single sweep might end first.
            self.stage(":TRIG:SWE NORM", ":RUN")
            self.mark_running()
            self.put(":ACQ:MDEP", window.points)
            self.forget(":WAV:STAR", ":WAV:STOP")

    def put_vertical(self, channel: int, vertical: Vertical) -> None:
        self.put(f":CHAN{channel}:DISP", True)
        if self.put(f":CHAN{channel}:PROB", vertical.probe):
            self.forget(f":CHAN{channel}:SCAL")
        if self.put(f":CHAN{channel}:SCAL", vertical.scale):
            self.forget(f":CHAN{channel}:OFFS")
        self.put(f":CHAN{channel}:OFFS", -vertical.centre_v, tolerance=0.05 * vertical.scale)

    def put_trigger(self, trigger: Trigger, tolerance_v: float) -> None:
        if self.put(":TRIG:EDGE:SOUR", f"CHAN{trigger.channel}"):
            self.forget(":TRIG:EDGE:LEV")
        self.put(":TRIG:EDGE:LEV", trigger.level_v, tolerance=tolerance_v)
        self.put(":TRIG:EDGE:SLOP", "POS" if trigger.rising else "NEG")

    def forget_level(self, channel: int) -> None:
        if self.remembered(":TRIG:EDGE:SOUR") == f"CHAN{channel}":
            self.forget(":TRIG:EDGE:LEV")

    def halt(self) -> None:
        """See it stopped, so that a later WAIT cannot be left from an earlier sweep."""
        self.stage(":STOP")
        status = self._status()
        deadline_s = self.clock.now() + 4 * _STALE_S
        while status != "STOP":
            if self.clock.now() > deadline_s:
                raise self.link.error("does not stop. Check that nobody else is using it.")
            self.clock.sleep(0.02)
            status = self._status()

    def arm(self, window: Window, channels: frozenset[int]) -> None:
        self._has_run = False
        self.post(":SING")

    def state(self) -> State:
        status = self._status()
        if status == "STOP":
            # No flag latches a trigger, and the STOP from before :SINGle lingers. Only time tells them apart.
            return State.TRIGGERED if self._has_run or self.clock.now() > self.ready_s + _STALE_S else State.BUSY
        self._has_run = True
        return {"WAIT": State.ARMED, "TD": State.TRIGGERED}.get(status, State.BUSY)

    def trigger_now(self) -> None:
        self.post(":TFOR")

    def is_done(self, forced: bool) -> bool:
        if self._status() != "STOP":
            return False
        if not forced and self.link.integer(self.ask(":TRIG:POS?")[0]) == _NOT_TRIGGERED:
            raise self.link.error("stopped without a trigger. Check that nobody else is using it.")
        return True

    def read(self, channel: int, window: Window, until_s: float) -> Samples:
        self.put(":WAV:SOUR", f"CHAN{channel}")
        (preamble,) = self.describe(":WAV:PRE?")
        form, kind, points, _, step_s, origin_s, first, lsb_v, origin, zero = self.link.numbers(preamble, 10)
        if (form, kind) != (0, 2) or (points and step_s <= 0):
            raise self.link.garbled(preamble, "the preamble of 8-bit samples from memory")
        memory = Window(origin_s - first * step_s, points * step_s, round(points))
        # Its time scales can make the memory more than twice as long as was asked, and the rest need not be sent.
        needed = math.ceil((until_s - memory.start_s) / step_s) + 1 if points else 0
        count = min(max(needed, FINGERPRINT_POINTS), memory.points)
        data = b"".join(self._piece(at, min(at + _POINTS_A_READ, count)) for at in range(0, count, _POINTS_A_READ))
        codes = np.frombuffer(data, np.uint8).astype(np.int16) - 127
        return Samples(memory, codes, lsb_v, (127 - origin - zero) * lsb_v)

    def _piece(self, start: int, stop: int) -> bytes:
        ends = [(":WAV:STAR", start + 1), (":WAV:STOP", stop)]
        for header, point in reversed(ends) if start else ends:  # the start must never pass the stop
            self.put(header, point)
        if self.unproven:
            self.sync()
        data = self.link.query_block(":WAV:DATA?")
        if len(data) != stop - start:
            raise self.link.garbled(data, f"{stop - start} samples")
        return data

    def _status(self) -> str:
        (status,) = self.poll(_STATUS)
        if status not in ("RUN", "WAIT", "TD", "AUTO", "STOP"):
            raise self.link.garbled(status, "a trigger status")
        return status


MODEL: Model = Model(
    "DS1000Z",
    r"RIGOL TECHNOLOGIES,(DS|MSO)1\d\d4Z[^,]*,",
    # Of 300,000 points, at least this many fall in any window that is asked for.
    {1: ScopeSpec(channels=4, max_points=120_000, clock_error=75e-6, gain_error=0.04, capture_s=0.35)},
    lambda link: Ds1000z(link, MODEL),
    (
        ":CHAN1:OFFS (mid-screen is minus the offset)",
        ":TIM:MAIN:OFFS (a positive offset moves the window later)",
        ":TRIG:STAT? (the old STOP lasts under 0.5 s after :SING)",
        ":WAV:PRE? in RAW mode (the memory is centred on the screen)",
        ":TRIG:SWE NORM before :RUN (leaves single mode)",
        "*ESR? (sets its power-on bit)",
    ),
)
