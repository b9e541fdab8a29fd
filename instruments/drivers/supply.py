"""One output of a bench supply. A model adds its command names and its way of taking a reading."""

from abc import ABC, abstractmethod

from instruments.drivers.channel import Channel, SourceBox
from instruments.roles import Quantity, Sample
from instruments.specs import Range, SourceSpec

Header = tuple[str, str]  # and the parameter that names the channel, if the header does not


def supply_spec(
    ranges: tuple[Range, ...],
    min_limit_a: float,
    rise_s: float,
    fall_s: float,
    setting_s: float,
    shares_low_with: tuple[int, ...] = (),
) -> SourceSpec:
    """`ranges` are those for setting volts, reading volts and reading amps."""
    force_v, read_v, read_a = ranges
    return SourceSpec(
        force_v=(force_v,),
        force_a=(),
        read_v=(read_v,),
        read_a=(read_a,),
        max_current_a=read_a.full_scale,
        min_limit_a=min_limit_a,
        sinks=False,
        floats=True,
        opens_when_off=False,
        output_ohm=0.001,
        rise_s=rise_s,
        fall_s=fall_s,
        setting_s=setting_s,
        shares_low_with=shares_low_with,
    )


class SupplyChannel(Channel, ABC):
    def __init__(self, box: SourceBox, number: int, volts: Header, amps: Header, output: Header) -> None:
        super().__init__(box, number)
        self._volts, self._amps, self._output = volts, amps, output
        self._level = 0.0
        self._settle_s = 0.0

    @abstractmethod
    def take(self, quantity: Quantity) -> tuple[float, bool]:
        """With a proof: the reading, and whether the output had lost hold of its voltage."""

    @property
    def is_on(self) -> bool | None:
        """None if that is not known."""
        state = self.box.remembered(*self._output)
        return None if state is None else bool(state)

    def put_output(self, on: bool) -> None:
        self.box.put(self._output[0], on, self._output[1])

    def expect_on(self) -> None:
        self.box.expect(self.box.setting_query(*self._output), True)

    def configure(self, force: Quantity, span: float, limit: float, *, floating: bool = False) -> None:
        self.force_range(force, span)
        self._check_limit(limit)
        self.put_output(False)
        self._put_level(0.0)
        self.mark_configured()
        self.set_limit(limit)

    def enable(self) -> None:
        self.check_configured()
        self.box.prove()
        self.put_output(True)
        self.box.post()

    def disable(self) -> None:
        self.put_output(False)
        self.box.post()

    def set(self, level: float) -> None:
        self.check_configured()
        self.check_within("level", level, 0, self.spec.force_v[0].full_scale)
        self._put_level(level)
        self.box.post()

    def wind_down(self) -> None:
        self.box.forget()
        self._put_level(0.0)
        self.box.post()

    def set_limit(self, limit: float) -> None:
        self.check_configured()
        self._check_limit(limit)
        self.box.put(self._amps[0], round(limit, 3), self._amps[1])
        self.box.post()

    def read(self, quantity: Quantity, up_to: float, aperture_s: float) -> Sample:
        """A supply has one range, and chooses its own aperture."""
        box = self.box
        self.check_configured()
        if not self.is_on:
            raise self.refusal("cannot read with its output off")
        box.prove()
        box.clock.sleep(box.changed_s + self._settle_s - box.clock.now())
        box.expect(box.setting_query(*self._volts), self._level)
        self.expect_on()
        value, limited = self.take(quantity)
        return Sample(value, self.read_ranges(quantity)[0].bound(value), limited)

    def _check_limit(self, limit: float) -> None:
        self.check_within("limit", limit, self.spec.min_limit_a or 0.0, self.spec.max_current_a)

    def _put_level(self, level: float) -> None:
        step = self.spec.force_v[0].step
        level = round(round(level / step) * step, 6)
        if self.box.put(self._volts[0], level, self._volts[1]):
            self._settle_s = self.spec.fall_s if level < self._level else self.spec.rise_s
        self._level = level
