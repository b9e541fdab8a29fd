import socket
import threading

import pytest

from instruments.errors import BenchError
from instruments.sim.tcp import Server
from tests.instruments.toy import IDENTITY, Toy, toy


def connect(server, name):
    return socket.create_connection(("127.0.0.1", server.ports[name]), timeout=5)


def ask(connection, message):
    connection.sendall(message)
    with connection.makefile("rb", buffering=0) as lines:
        return lines.readline().decode().removesuffix("\n")


def test_a_reply_waits_until_it_is_ready_and_holds_up_no_other_instrument():
    with Server({"slow": toy(), "quick": toy()}) as server, connect(server, "slow") as slow:
        slow.sendall(b"MEAS:VOLT? 60\n")
        start_s = server.now()
        with connect(server, "quick") as quick:
            assert ask(quick, b"MEAS:VOLT? 0.1\n") == "+0.000000E+00"
        assert 0.105 <= server.now() - start_s < 60


def test_messages_may_arrive_in_pieces_or_together():
    with Server({"toy": toy()}) as server, connect(server, "toy") as client:
        assert ask(client, b"VOLT 1\r\n*OPC?\n*IDN?\nVO") == "1"
        assert ask(client, b"LT?\n") == IDENTITY
        assert ask(client, b"") == "+1.000000E+00"


def test_a_client_that_has_finished_sending_still_gets_its_reply():
    with Server({"toy": toy()}) as server, connect(server, "toy") as client:
        client.sendall(b"MEAS:VOLT? 0.05\n")
        client.shutdown(socket.SHUT_WR)
        with client.makefile("rb") as lines:
            assert lines.read() == b"+0.000000E+00\n"


def test_a_one_client_model_closes_a_second_and_lets_the_first_come_back():
    with Server({"load": toy(type("Load", (Toy,), {"one_client": True}))}) as server:
        with connect(server, "load") as first:
            assert ask(first, b"*OPC?\n") == "1"
            with connect(server, "load") as second:
                assert second.recv(1) == b""
            assert ask(first, b"*OPC?\n") == "1"
        for _ in range(20):
            with connect(server, "load") as again:
                assert ask(again, b"*OPC?\n") == "1"


def test_a_service_answers_lines_under_the_lock():
    def control(line, at_s):
        return f"{line} {server.lock.locked()} {0 < at_s <= server.now()}"

    with Server({}, {"control": control}) as server, connect(server, "control") as client:
        assert ask(client, "load 芯片\r\n".encode()) == "load 芯片 True True"


def test_stopping_hangs_up_and_frees_the_port_and_the_thread():
    threads = threading.active_count()
    with Server({"toy": toy()}) as server:
        client = connect(server, "toy")
        assert ask(client, b"*OPC?\n") == "1"
    with client:
        assert client.recv(1) == b""
    assert threading.active_count() == threads
    with Server({"toy": toy()}, ports=server.ports) as again:
        assert again.address("toy") == f"TCPIP0::127.0.0.1::{server.ports['toy']}::SOCKET"


def test_a_port_in_use_is_named():
    with Server({"toy": toy()}) as first:
        second = Server({"other": toy()}, ports={"other": first.ports["toy"]})
        with pytest.raises(BenchError, match=f"other on port {first.ports['toy']}"), second:
            pass
