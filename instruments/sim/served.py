"""The simulated bench on TCP ports, with one more port that stands for the person who loads it and moves its leads."""

import json
import re
import socket
from collections.abc import Mapping

from pydantic import TypeAdapter

from instruments.bench import Bench
from instruments.errors import BenchError
from instruments.sim.simulation import Simulation
from instruments.sim.tcp import HOST, Server
from instruments.sim.units import SimUnit
from instruments.wiring import Route
from limits.errors import InputError
from limits.part import Part

HANDS = "(hands)"
HEADING = "# Written by `tripbench sim serve`, and good only while that runs. Every instrument here is simulated.\n"
_TIMEOUT_S = 10.0
_LOAD = TypeAdapter(tuple[Part, SimUnit | None])


def serve(simulation: Simulation, ports: Mapping[str, int] | None = None) -> Server:
    fixture = simulation.fixture
    card: Part | None = None  # the part whose socket card is fitted

    def hands(line: str, at_s: float) -> str:
        nonlocal card
        try:
            verb, _, argument = line.partition(" ")
            if verb == "load":
                card, unit = _LOAD.validate_json(argument)
                fixture.load(at_s, card, unit)
            elif verb == "empty":
                if card:
                    fixture.load(at_s, card, None)
            elif verb == "leads":
                fixture.place_leads(at_s, frozenset(map(Route, json.loads(argument))))
            elif verb != "state":
                raise ValueError(f"{verb!r} is not load, empty, leads or state")
        except (ValueError, TypeError, LookupError, InputError) as error:
            return json.dumps({"error": str(error)})
        fixture.circuit.solve(at_s)
        return json.dumps({"outputs_on": fixture.outputs_on(), "breaches": fixture.breaches})

    return Server(simulation.emulators, {HANDS: hands}, ports)


def served_text(bench: Bench, server: Server) -> str:
    """The bench's own file, pointing at the server."""
    served = {entry.address: server.address(name) for name, entry in bench.instruments.items()}
    text = re.sub(r"(?m)^[ \t]*(simulator|visa)[ \t]*=.*\n", "", bench.text.removeprefix(HEADING))
    text = re.sub(f"""(?<=["'])({"|".join(map(re.escape, served))})(?=["'])""", lambda found: served[found[0]], text)
    return f'{HEADING}simulator = "{HOST}:{server.ports[HANDS]}"\n{text}'


class RemoteHands:
    def __init__(self, address: str) -> None:
        self._address = address

    def load(self, socket: Part, unit: SimUnit | None) -> None:
        self._ask("load " + _LOAD.dump_json((socket, unit)).decode())

    def empty(self) -> None:
        self._ask("empty")

    def place_leads(self, routes: frozenset[Route]) -> None:
        self._ask("leads " + json.dumps(sorted(routes)))

    def outputs_on(self) -> list[str]:
        return self._ask("state")["outputs_on"]

    def breaches(self) -> list[str]:
        return self._ask("state")["breaches"]

    def _ask(self, line: str) -> dict[str, list[str]]:
        host, _, port = self._address.partition(":")
        try:
            with socket.create_connection((host, int(port)), _TIMEOUT_S) as peer, peer.makefile("rb") as replies:
                peer.sendall(line.encode() + b"\n")
                reply = dict(json.loads(replies.readline()))
        except (OSError, ValueError, TypeError, OverflowError) as error:
            raise BenchError(f"No `tripbench sim serve` answers at {self._address} ({error}).") from error
        if "error" in reply:
            raise BenchError(f"The simulator at {self._address} refused: {reply['error']}")
        return reply
