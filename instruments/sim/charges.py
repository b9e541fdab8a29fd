"""What each action costs on the virtual clock. These are stated assumptions, and are never tuned to meet a target.

The transport charges the host for messages. An emulator spends the rest itself, and a sourced figure for its model
replaces the general one.
"""

MESSAGE_S = 0.002
FURTHER_COMMAND_S = 0.0005
ANSWER_S = 0.003
BYTE_S = 1e-6

SCOPE_SETTING_S = 0.010
GENERATOR_SETTING_S = 0.010
ARM_S = 0.050  # and then the pre-trigger fill
WAVEFORM_S = 0.030  # a channel
RELAY_S = 0.010
OUTPUT_S = 0.015  # on or off
LOAD_SETTING_S = 0.100
SUPPLY_SETTING_S = 0.100
LINE_CYCLE_S = 1 / 50


def message_s(commands: int, size: int) -> float:
    return MESSAGE_S + FURTHER_COMMAND_S * max(commands - 1, 0) + BYTE_S * size


def answer_s(size: int) -> float:
    return ANSWER_S + BYTE_S * size


def reading_s(aperture_s: float, auto_zero: bool) -> float:
    return 2 * aperture_s if auto_zero else aperture_s
