"""The traps of pyvisa-py's SOCKET resources, met on loopback."""

import socket
import time

import pytest
from pyvisa import ResourceManager
from pyvisa.constants import ResourceAttribute
from pyvisa.resources import Resource

from instruments.clock import RealClock
from instruments.errors import BenchError
from instruments.link import Link
from instruments.sim.tcp import Server
from tests.instruments.toy import EVERY_BYTE, IDENTITY, toy


@pytest.fixture
def manager():
    manager = ResourceManager("@py")
    yield manager
    manager.close()


@pytest.fixture
def server():
    with Server({"toy": toy()}) as server:
        yield server


def link_to(address, manager):
    return Link("toy", address, manager, RealClock(), timeout_s=5.0)


def test_nagles_delay_is_switched_off(server, manager):
    link = link_to(server.address("toy"), manager)
    link.open()
    (resource,) = manager.list_opened_resources()
    assert resource.get_visa_attribute(ResourceAttribute.tcpip_nodelay)


def test_a_late_reply_never_answers_a_later_query(server, manager):
    link = link_to(server.address("toy"), manager)
    link.open()
    with pytest.raises(BenchError, match="did not answer"):
        link.query("MEAS:VOLT? 0.5", timeout_s=0.02)
    with pytest.raises(BenchError, match="not connected"):
        link.query("TRIG:COUN?")
    assert link.open() == IDENTITY
    assert link.query("TRIG:COUN?") == "+1"


def test_a_closed_peer_is_named_as_a_cause_and_the_socket_is_never_cleared(manager, monkeypatch):
    monkeypatch.setattr(Resource, "clear", lambda resource: pytest.fail("clear() spins once the peer has closed"))
    with Server({"toy": toy()}) as server:
        link = link_to(server.address("toy"), manager)
        link.open()
    with pytest.raises(BenchError, match=r"closed the connection|could not be reached"):
        link.query("TRIG:COUN?", timeout_s=0.1)


def test_a_refused_port_is_a_bench_error_with_the_address(manager):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"TCPIP0::127.0.0.1::{reserved.getsockname()[1]}::SOCKET"
        with pytest.raises(BenchError, match=rf"toy \({address}\)"):
            link_to(address, manager).open()


def test_a_port_that_never_answers_fails_within_five_seconds(manager):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        link = link_to(f"TCPIP0::127.0.0.1::{silent.getsockname()[1]}::SOCKET", manager)
        start_s = time.perf_counter()
        with pytest.raises(BenchError, match="within 2 s"):
            link.open()
    assert time.perf_counter() - start_s < 5


def test_an_address_that_visa_cannot_parse_is_a_bench_error(manager):
    with pytest.raises(BenchError, match="cannot be opened"):
        link_to("127.0.0.1:5025", manager).open()


def test_a_block_with_line_feeds_leaves_replies_in_step(server, manager):
    link = link_to(server.address("toy"), manager)
    link.open()
    assert link.query_block("DATA?") == EVERY_BYTE
    assert link.query("TRIG:COUN?") == "+1"
