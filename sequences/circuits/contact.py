"""Proves, at levels too low to harm any pin, that each pin touches both of its contacts and none touches another."""

from instruments.errors import BenchError
from instruments.roles import Quantity
from instruments.wiring import Line, Route, lines_of
from limits.part import Part
from sequences.reach import pin_name
from sequences.reading import ContactError
from sequences.socket import Socket

CHECK_V = 0.2
MOST_CONTACT_OHM = 2.5  # with its relays and leads
RESISTOR_TOLERANCE = 0.001
APERTURE_S = 0.002
LEAST_ISOLATION_OHM = 50e3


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
    wanted_a = sum(CHECK_V / ohm for ohm in ohms)
    dut.connect(routes | {Route.PROBE_EARTH})
    probe.configure(Quantity.VOLTS, CHECK_V, 5e-3)
    dut.post(probe, CHECK_V)
    dut.enable(probe)
    sample = probe.source.read(Quantity.AMPS, 1.2 * wanted_a, APERTURE_S)
    errors = probe.error(CHECK_V) / CHECK_V + sample.bound / wanted_a + RESISTOR_TOLERANCE
    return sample.value / wanted_a, errors + MOST_CONTACT_OHM / 2 / min(ohms)


def check_isolation(dut: Socket) -> None:
    """Below any diode's knee an unpowered chip takes no current from the cells or the sense pin."""
    part = dut.part
    leads = {lead: Line.VDD if lead is dut.top else Line.MID for lead in dut.cells.values()}
    leads |= {} if part.senses_at_pack else {dut.sense: Line.SENSE}
    level_v = 0.1
    if not all(lead.reads for lead in leads):
        return
    dut.bias(level_v, 0.0 if part.senses_at_pack else -level_v)
    for lead, line in leads.items():
        if abs(lead.source.read(Quantity.AMPS, 1e-4, APERTURE_S / 10).value) > 3 * level_v / LEAST_ISOLATION_OHM:
            raise ContactError(f"{pin_name(part, line)} conducts to another pin: the chip is turned or shorted.")
