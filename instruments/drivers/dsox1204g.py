"""Keysight InfiniiVision DSOX1204G and DSOX1204A."""

import numpy as np

from instruments.drivers.base import Model
from instruments.drivers.scope import Samples, ScopeDriver, State, Vertical, Window, round_up, step_up
from instruments.roles import Trigger
from instruments.specs import ScopeSpec

_RUN_BIT = 0x08
_CHEAP_FILL_S = 0.005


class Dsox1204g(ScopeDriver):
    scales = (0.001, 10.0)
    offsets = ((0.0, 2.0), (0.201, 100.0))
    _triggered = False

    def reset(self) -> None:
        self.restore_defaults()
        self.put(":TIM:MODE", "MAIN")
        self.put(":TIM:REF", "LEFT")
        self.put(":TRIG:MODE", "EDGE")
        self.put(":TRIG:SWE", "NORM")  # an auto sweep triggers itself
        self.put(":WAV:FORM", "BYTE")
        self.put(":WAV:POIN:MODE", "RAW")
        self.expect(":WAV:UNS?", True)
        self.sync()

    def plan_window(self, before_s: float, after_s: float, step_s: float) -> Window:
        # The reference is a tenth of the way across. Filling that much of a short window is quicker than moving it.
        if before_s <= after_s / 9 <= _CHEAP_FILL_S:
            length_s = round_up(after_s / 0.9)
            before_s = length_s / 10
        else:
            length_s = round_up(before_s + after_s)
        points = min(step_up(max(length_s / step_s, 1000)), self.spec.max_points)
        return Window(-before_s, length_s, round(points))

    def put_window(self, window: Window) -> None:
        self.put(":TIM:RANG", window.length_s)
        position_s = round(window.start_s + window.length_s / 10, 12)
        self.put(":TIM:POS", position_s, tolerance=0.002 * window.length_s)

    def put_vertical(self, channel: int, vertical: Vertical) -> None:
        self.put(f":CHAN{channel}:DISP", True)
        if self.put(f":CHAN{channel}:PROB", vertical.probe):
            self.forget(f":CHAN{channel}:SCAL", f":CHAN{channel}:OFFS")
        self.put(f":CHAN{channel}:SCAL", vertical.scale, tolerance=0.02 * vertical.scale)
        self.put(f":CHAN{channel}:OFFS", vertical.centre_v, tolerance=0.05 * vertical.scale)

    def put_trigger(self, trigger: Trigger, tolerance_v: float) -> None:
        self.put(":TRIG:SOUR", f"CHAN{trigger.channel}")
        self.put(":TRIG:LEV", trigger.level_v, f"CHAN{trigger.channel}", tolerance=tolerance_v)
        self.put(":TRIG:SLOP", "POS" if trigger.rising else "NEG")

    def forget_level(self, channel: int) -> None:
        self.forget(":TRIG:LEV", where=f"CHAN{channel}")

    def halt(self) -> None:
        # A second :SINGle with no trigger since the first does not set the arm event again.
        self.stage(":STOP")
        self.ask_proven("*OPC?", ":AER?", ":TER?")

    def arm(self, window: Window, channels: frozenset[int]) -> None:
        self._triggered = False
        self.stage(":SING")
        # Transfer settings do not disturb the arming, and cost nothing while it lasts. The preamble proves the count.
        self.put(":WAV:POIN", window.points, prove=False)
        if self.read_first() not in channels:
            self.put(":WAV:SOUR", f"CHAN{min(channels)}")
        self.post()

    def state(self) -> State:
        armed, triggered = map(self.link.flag, self.poll(":AER?", ":TER?"))
        return State.TRIGGERED if triggered else State.ARMED if armed else State.BUSY

    def trigger_now(self) -> None:
        self.post(":TRIG:FORC")

    def is_done(self, forced: bool) -> bool:
        condition, triggered = self.ask(":OPER:COND?", ":TER?")
        self._triggered = self.link.flag(triggered) or self._triggered
        stopped = not self.link.integer(condition) & _RUN_BIT
        if stopped and not (self._triggered or forced):
            raise self.link.error("stopped without a trigger. Check that nobody else is using it.")
        return stopped

    def read(self, channel: int, window: Window, until_s: float) -> Samples:
        self.put(":WAV:SOUR", f"CHAN{channel}")
        (preamble,) = self.describe(":WAV:PRE?")
        form, kind, points, _, step_s, origin_s, first, lsb_v, origin_v, zero = self.link.numbers(preamble, 10)
        if (form, kind) != (0, 0):
            raise self.link.garbled(preamble, "the preamble of plain 8-bit samples")
        data = self.link.query_block(":WAV:DATA?") if points else b""
        if len(data) != points:
            raise self.link.garbled(data, f"{points:g} samples")
        return Samples(
            Window(origin_s - first * step_s, points * step_s, len(data)),
            np.frombuffer(data, np.uint8).astype(np.int16) - 128,
            lsb_v,
            origin_v + (128 - zero) * lsb_v,
        )


MODEL: Model = Model(
    "DSOX1204G",
    r"KEYSIGHT TECHNOLOGIES,DSO-?X ?1204[AG],",
    {1: ScopeSpec(channels=4, max_points=200_000, clock_error=100e-6, gain_error=0.04, capture_s=0.2)},
    lambda link: Dsox1204g(link, MODEL),
    (
        ":TIM:REF LEFT (one division from the left edge)",
        ":TIM:RANG and :CHAN1:SCAL between the 1-2-5 steps",
        ":TRIG:SWE NORM",
        ":TRIG:LEV? CHAN1",
        ":WAV:POIN and :WAV:SOUR while arming",
    ),
)
