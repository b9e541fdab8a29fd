"""Proves, at levels too low to harm any pin, that each pin touches both of its contacts and none touches another."""

from instruments.errors import BenchError
from instruments.roles import Quantity
from instruments.wiring import Line, Role, Route, lines_of
from limits.functions import PinRole
from limits.part import Part
from sequences.reach import pin_name
from sequences.reading import ContactError
from sequences.setups import Routes, Setup, routes_of
from sequences.socket import GLANCE_S, Socket
from sequences.states import probe_span_v

CHECK_V = 0.2
MOST_CHECK_A = 0.8e-3  # on the 1 mA range, where the check also shows a probe SMU that has drifted by 1 %
MOST_CONTACT_OHM = 2.5  # with its relays and leads
RESISTOR_TOLERANCE = 0.001
APERTURE_S = 0.002
LEAST_ISOLATION_OHM = 50e3
LEAST_OUTPUT_OHM = 200.0


def check_routes(part: Part) -> dict[Route, str]:
    """Each route of the contact check, and the pin that it goes through."""
    roles = frozenset(pin.role for pin in part.pinout)
    return {Route(f"check_{line}"): pin.name for pin in part.pinout for line in lines_of(pin.role, roles)}


def check_contacts(dut: Socket) -> None:
    """All pins at once, in parallel. Only if their sum is wrong is each tried alone, to name it."""
    pins = check_routes(dut.part)
    share, tolerance = conduction(dut, frozenset(pins))
    if abs(share - 1) <= tolerance:
        return
    shares = {route: conduction(dut, frozenset({route}))[0] for route in pins}
    if max(shares.values()) > 1 + tolerance:
        raise BenchError(
            f"The contact check conducts {max(shares.values()) - 1:.1%} too well. The probe SMU has drifted, or a "
            "relay has stuck closed."
        )
    if all(each < 0.01 for each in shares.values()):
        raise ContactError("No pin makes contact: the socket is empty.")
    if poor := dict.fromkeys(pins[route] for route, each in shares.items() if each < 1 - tolerance):
        raise ContactError(f"Poor contact at {', '.join(poor)}. Reseat the chip, and clean the socket.")
    raise ContactError("A contact comes and goes. Reseat the chip, and clean the socket.")


def conduction(dut: Socket, routes: frozenset[Route]) -> tuple[float, float]:
    """The current through these routes as a share of what good contacts pass, and how far from 1 that may be."""
    probe, wiring = dut.probe, dut.bench.wiring
    ohms = [wiring.route_ohm(route) + MOST_CONTACT_OHM / 2 for route in routes]
    level_v = min(CHECK_V, MOST_CHECK_A / sum(1 / ohm for ohm in ohms))
    wanted_a = sum(level_v / ohm for ohm in ohms)
    dut.connect(routes | {Route.PROBE_EARTH})
    probe.configure(Quantity.VOLTS, CHECK_V, 5e-3)
    dut.post(probe, level_v)
    dut.enable(probe)
    sample = probe.source.read(Quantity.AMPS, 1.2 * wanted_a, APERTURE_S)
    errors = probe.error(level_v) / level_v + sample.bound / wanted_a + RESISTOR_TOLERANCE
    return sample.value / wanted_a, errors + MOST_CONTACT_OHM / 2 / min(ohms)


def check_floating(dut: Socket) -> None:
    """An earthed probe SMU would send part of the FETs' current through the contact that the meter reads."""
    dut.connect(frozenset({Route.CHECK_VSS}))
    dut.probe.configure(Quantity.VOLTS, CHECK_V, 5e-3, floating=True)
    dut.post(dut.probe, CHECK_V)
    dut.enable(dut.probe)
    if dut.probe.source.read(Quantity.AMPS, MOST_CHECK_A, GLANCE_S).value > CHECK_V / LEAST_ISOLATION_OHM:
        raise BenchError("The probe SMU does not float. The relay of the route probe_earth has stuck closed.")


def check_isolation(dut: Socket) -> None:
    """Below any diode's knee an unpowered chip takes no current from the cells or the sense pin."""
    part = dut.part
    leads = {lead: Line.VDD if lead is dut.top else Line.MID for lead in dut.cells.values()}
    leads |= {} if part.senses_at_pack else {dut.sense: Line.SENSE}
    if not all(lead.reads for lead in leads):
        return
    dut.bias(CHECK_V / 2, 0.0 if part.senses_at_pack else -CHECK_V / 2)
    amps = {line: lead.source.read(Quantity.AMPS, 1e-4, GLANCE_S).value for lead, line in leads.items()}
    if Line.MID in amps:  # the lower cell carries the upper one's current too
        amps[Line.MID] -= amps[Line.VDD]
    if pins := [pin_name(part, line) for line, each in amps.items() if abs(each) > 1.5 * CHECK_V / LEAST_ISOLATION_OHM]:
        raise ContactError(f"Current flows at {' and '.join(pins)} with no power on: the chip is turned or shorted.")


def check_outputs(dut: Socket, routes: Routes) -> None:
    """For the pins that a short would take beyond their ratings once the chip is on. It ends with `routes` made.

    A shorted output would hold the upper of two cells at its current limit, and the lower would then reverse it. A
    thermistor pin would follow the pack terminal below zero.
    """
    part = dut.part
    lines = [Line.DISCHARGE] if part.pin(PinRole.TEMPERATURE) else []
    lines += [Line.CHARGE, Line.DISCHARGE] if part.cells == 2 and not part.integrated else []
    probed = {Route.PROBE_EARTH, *(Route(f"probe_{line}") for line in lines)}
    if lines and Role.PROBE in dut.leads and probed <= dut.bench.wiring.routes:
        dut.connect(routes_of(Setup.QUIET, part, dut.bench) | probed)
        dut.probe.configure(Quantity.VOLTS, probe_span_v(dut), CHECK_V / LEAST_OUTPUT_OHM)
        dut.post(dut.probe, CHECK_V)
        dut.enable(dut.probe)
        if dut.probe.source.read(Quantity.VOLTS, dut.probe.span, GLANCE_S).limited:
            pins = " or ".join(pin_name(part, line) for line in lines)
            raise ContactError(f"{pins} is shorted to another pin, or the chip is turned.")
    dut.connect(routes)
