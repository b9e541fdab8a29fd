"""Tektronix 2, 4 and 5 Series MSO, with four channels or more."""

import math
import re

import numpy as np

from instruments.drivers.base import Model
from instruments.drivers.scope import Samples, ScopeDriver, State, Vertical, Window, step_up
from instruments.roles import Trigger
from instruments.specs import ScopeSpec

_RATES = (1.25, 2.5, 6.25)  # times a power of ten: those that all three series have
_TOP_RATE = 1.25e9
_LEAST_POINTS = 1000
_STATES = {
    "ARMED": State.BUSY,  # still filling its memory, and deaf to edges
    "AUTO": State.BUSY,
    "SAVE": State.BUSY,
    "READY": State.ARMED,
    "TRIGGER": State.TRIGGERED,
}
_SCALING = tuple(f":WFMO:{field}?" for field in ("NR_PT", "XINCR", "XZERO", "PT_OFF", "YMULT", "YOFF", "YZERO"))


class TektronixMso(ScopeDriver):
    status_queries = ("*ESR?", ":ALLEV?")  # in this order: the first releases the events to the second
    source_header = ":DAT:SOU"
    scales = (0.001, 10.0)
    offsets = ((0.0, 1.0), (0.064, 10.0), (1.0, 25.0))

    def check_error(self, reply: str) -> None:
        if not re.fullmatch(r'0,"No events to report[^"]*"', reply):
            super().check_error(reply)

    def reset(self) -> None:
        self.restore_defaults()
        self.put(":ACQ:STOPA", "SEQ", reads="SEQuence")
        self.put(":HOR:MODE", "MAN", reads="MANual")
        self.put(":HOR:DEL:MODE", False)
        self.put(":TRIG:A:TYPE", "EDGE")
        self.put(":TRIG:A:MODE", "NORM", reads="NORMal")  # in auto mode it triggers itself, and rolls from 40 ms/div
        self.put(":DAT:ENC", "RIB", reads="RIBinary")
        self.put(":DAT:WID", 1)
        self.put(":DAT:STAR", 1)
        self.sync()

    def plan_window(self, before_s: float, after_s: float, step_s: float) -> Window:
        percent = min(math.ceil(100 * before_s / (before_s + after_s) - 1e-9), 99)
        length_s = max(100 * after_s / (100 - percent), 100 * before_s / max(percent, 1))
        wanted = min(max(length_s / step_s, _LEAST_POINTS), self.spec.max_points)
        rate = min(step_up(wanted / length_s, _RATES), _TOP_RATE)
        points = max(100 * math.ceil(length_s * rate / 100 - 1e-9), _LEAST_POINTS)
        return Window(-percent / 100 * points / rate, points / rate, points)

    def put_window(self, window: Window) -> None:
        # The rate, the length and the scale interact. In this order it is the scale that gives way.
        if self.put(":HOR:SAMPLER", float(f"{window.points / window.length_s:.4g}")):
            self.forget(":HOR:RECO")
        if self.put(":HOR:RECO", window.points):
            self.forget(":DAT:STOP")
        self.put(":DAT:STOP", window.points)
        self.put(":HOR:POS", round(-100 * window.start_s / window.length_s), tolerance=0.2)

    def put_vertical(self, channel: int, vertical: Vertical) -> None:
        self.put(f":DIS:GLO:CH{channel}:STATE", True)
        if self.put(f":CH{channel}:PROBEF:EXTA", round(vertical.probe * self._probe_gain(channel), 6)):
            self.forget(f":CH{channel}:SCA", f":CH{channel}:OFFS")
        self.put(f":CH{channel}:SCA", vertical.scale, tolerance=0.02 * vertical.scale)
        self.put(f":CH{channel}:OFFS", vertical.centre_v, tolerance=0.05 * vertical.scale)

    def _probe_gain(self, channel: int) -> float:
        """Tektronix's own probes tell the scope their ratio, which must not be counted twice."""
        header = f":CH{channel}:PROBE:GAIN"
        gain = self.remembered(header)
        if not isinstance(gain, float):
            gain = self.link.number(self.ask(f"{header}?")[0])
            self.remember(header, gain)
            self.expect(f"{header}?", gain)
        return gain

    def put_trigger(self, trigger: Trigger, tolerance_v: float) -> None:
        self.put(":TRIG:A:EDGE:SOU", f"CH{trigger.channel}")
        self.put(f":TRIG:A:LEV:CH{trigger.channel}", trigger.level_v, tolerance=tolerance_v)
        self.put(":TRIG:A:EDGE:SLO", "RISE" if trigger.rising else "FALL")

    def forget_level(self, channel: int) -> None:
        self.forget(f":TRIG:A:LEV:CH{channel}")

    def halt(self) -> None:
        # *RST leaves these two as they were. No *OPC?: during a single sequence it waits for the trigger.
        self.put(":HEAD", False)
        self.put(":VERB", True)
        self.stage(":ACQ:STATE OFF")
        self.expect(":ACQ:STATE?", False)
        self.sync()

    def arm(self, window: Window, channels: frozenset[int]) -> None:
        self.stage(":ACQ:STATE ON")
        if self.read_first() not in channels:
            self.put(":DAT:SOU", f"CH{min(channels)}")
        self.post()

    def state(self) -> State:
        state, running = self.poll(":TRIG:STATE?", ":ACQ:STATE?")
        if state not in _STATES:
            raise self.link.garbled(state, "a trigger state")
        return _STATES[state] if self.link.flag(running) else State.TRIGGERED

    def trigger_now(self) -> None:
        self.post(":TRIG FORC")

    def is_done(self, forced: bool) -> bool:
        running, count = self.ask(":ACQ:STATE?", ":ACQ:NUMAC?")
        if self.link.flag(running):
            return False
        if not self.link.integer(count):
            raise self.link.error("stopped without a trigger. Check that nobody else is using it.")
        return True

    def read(self, channel: int, window: Window, until_s: float) -> Samples:
        """Field by field, since the layout of the whole preamble varies with the firmware."""
        self.put(":DAT:SOU", f"CH{channel}")
        points, step_s, zero_s, trigger_at, lsb_v, zero, zero_v = map(self.link.number, self.describe(*_SCALING))
        data = self.link.query_block(":CURV?")
        if len(data) != points:
            raise self.link.garbled(data, f"{points:g} samples")
        return Samples(
            Window(zero_s - trigger_at * step_s, points * step_s, len(data)),
            np.frombuffer(data, np.int8).astype(np.int16),
            lsb_v,
            zero_v - zero * lsb_v,
        )


MODEL: Model = Model(
    "MSO",
    r"TEKTRONIX,MSO(24|[45][468]B?),",
    {1: ScopeSpec(channels=4, max_points=200_000, clock_error=50e-6, gain_error=0.03, capture_s=0.25)},
    lambda link: TektronixMso(link, MODEL),
    (
        ":HOR:SAMPLER (takes 1.25, 2.5 and 6.25 times each power of ten)",
        ":CH1:PROBEF:EXTA (a ratio such as 10, on top of the probe's own)",
        ":CH1:SCA between the 1-2-5 steps",
        ":ACQ:NUMAC? (counts from the last :ACQ:STATE ON)",
        ":CH1:PROBE:GAIN? (0.1 for a 10:1 probe that identifies itself, otherwise 1)",
        ":CURV? (25 codes a division in one byte)",
    ),
)
