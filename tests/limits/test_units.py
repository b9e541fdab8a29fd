import math

import pytest

from limits.units import engineering


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (4.25, "V", "4.25 V"),
        (-0.2, "V", "-200 mV"),
        (1e-3, "s", "1 ms"),
        (300e-6, "s", "300 µs"),
        (0.05e-6, "A", "50 nA"),
        (1500e3, "Ohm", "1.5 MΩ"),
        (0.06, "Ohm", "60 mΩ"),
        (0.9999999, "V", "1 V"),
        (4.251234, "V", "4.2512 V"),
        (-0.0, "V", "0 V"),
        (1e-15, "A", "0.001 pA"),
        (1450, "degC", "1450 °C"),
        (0.5, "", "0.5"),
        (math.nan, "V", "nan V"),
        (None, "V", "-"),
    ],
)
def test_a_value_is_shown_with_the_prefix_that_suits_it(value, unit, text):
    assert engineering(value, unit) == text


def test_few_digits_never_bring_an_exponent():
    assert [engineering(value, "V", 2) for value in (153e-6, 996e-6, 15.3e-6)] == ["150 µV", "1 mV", "15 µV"]
