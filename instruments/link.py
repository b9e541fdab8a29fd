"""One instrument's VISA connection, and the strict reading of what it answers."""

import math
import re
import socket
from contextlib import suppress
from typing import cast

from pyvisa import ResourceManager
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.errors import Error as VisaError
from pyvisa.resources import MessageBasedResource

from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.trace import Event, Trace

OPEN_TIMEOUT_S = 2.0
_STALE_TIMEOUT_S = 0.2
_STALE_REPLIES = 3
_IDENTITY = re.compile(r"[A-Za-z][^,;]*(,[^,]*){3,}")
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?"
_FLAGS = {"0": False, "+0": False, "OFF": False, "NO": False, "1": True, "+1": True, "ON": True, "YES": True}
_OVERLOAD = 9.9e37  # SCPI's infinity; its not-a-number is 9.91E37


class Link:
    """Messages to and from one instrument, for one thread at a time.

    A late reply would answer the next query, and every reading after it would be off by one. So a timeout, a garbled
    reply or an interruption closes the link, and nothing more can be sent until `open` has succeeded again.
    """

    def __init__(
        self,
        name: str,
        address: str,
        manager: ResourceManager,
        clock: Clock,
        *,
        timeout_s: float,
        trace: Trace | None = None,
    ) -> None:
        self.name = name
        self.address = address
        self.clock = clock
        self.timeout_s = timeout_s
        self._manager = manager
        self._trace = trace
        self._resource: MessageBasedResource | None = None
        self._waits_s = math.nan
        self._has_answered = False
        self._last = ""

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def open(self) -> str:
        """Open, or close and reopen. Returns the answer to *IDN?, which shows that replies are in step."""
        self.close()
        self._log(Event.OPEN, self.address.encode())
        try:
            opened = self._manager.open_resource(self.address, open_timeout=round(OPEN_TIMEOUT_S * 1000))
            self._resource = cast(MessageBasedResource, opened)
            self._resource.read_termination = "\n"
        except BenchError:
            raise
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            self._log(Event.ERROR, str(error).encode())
            raise self.fail(f"cannot be opened ({error}). Check the address, the cable and the power.") from error
        self._waits_s = math.nan
        if self.address.upper().endswith("::SOCKET"):
            _send_at_once(self._resource)  # never clear() a socket: it spins for ever once the peer has closed
        else:
            with suppress(VisaError, OSError, NotImplementedError):
                self._resource.clear()
        identity = self._identify()
        self._has_answered = True
        return identity

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(VisaError, OSError):
                resource.close()

    def write(self, text: str) -> None:
        """Send one message. The line feed is added here."""
        self._send(text, self.timeout_s)

    def query(self, text: str, timeout_s: float | None = None) -> str:
        """Send one message and return the line that answers it, without its LF or CR LF."""
        self._send(text, self.timeout_s if timeout_s is None else timeout_s)
        return self.read_line()

    def read_line(self) -> str:
        """A further line of the last reply, for a model that answers with more than one."""
        data = self._receive(None).rstrip(b"\r\n")
        if not data.isascii() or not data.replace(b"\t", b" ").decode().isprintable():
            raise self.garbled(data, "text")
        return data.decode()

    def query_block(self, text: str, timeout_s: float | None = None) -> bytes:
        """The payload of a definite-length block. It may hold line feeds, so it is read by its declared length."""
        self._send(text, self.timeout_s if timeout_s is None else timeout_s)
        start = self._receive(2)
        if not re.fullmatch(rb"#[1-9]", start):
            raise self.garbled(start, "the start of a block")
        length = self._receive(int(start[1:]))
        if not length.isdigit():
            raise self.garbled(start + length, "the length of a block")
        payload = self._receive(int(length)) if int(length) else b""
        trailer = self._receive(None)
        if trailer not in (b"\n", b"\r\n"):
            raise self.garbled(trailer, f"the end of a block of {int(length)} bytes")
        return payload

    def reading(self, text: str, shape: str | None = None) -> float:
        """A measured value, with an overload (±9.9E37) as ±infinity. Not-a-number (9.91E37) raises.

        `shape` is a regular expression for the model's exact format, such as `[+-]\\d\\.\\d{6}E[+-]\\d\\d`. Give one
        wherever it is known: `+4.25` is a fine number, and also the start of `+4.250000E-03`.
        """
        if not re.fullmatch(_NUMBER, text) or (shape is not None and not re.fullmatch(shape, text)):
            raise self.garbled(text, "a number")
        value = float(text)
        if math.isclose(abs(value), _OVERLOAD, rel_tol=1e-6):
            return math.copysign(math.inf, value)
        if abs(value) > _OVERLOAD:
            raise self.error(f"has no reading to give ({text}) for {self._asked}. Check its errors and its wiring.")
        return value

    def number(self, text: str, shape: str | None = None) -> float:
        """As `reading`, but an overload raises too."""
        value = self.reading(text, shape)
        if math.isinf(value):
            raise self.error(f"is overloaded ({text}) at {self._asked}. Check its wiring.")
        return value

    def numbers(self, text: str, count: int, shape: str | None = None) -> list[float]:
        """Exactly `count` numbers with commas between them."""
        fields = text.split(",")
        if len(fields) != count:
            raise self.garbled(text, f"{count} numbers")
        return [self.number(field.strip(), shape) for field in fields]

    def integer(self, text: str, shape: str | None = None) -> int:
        """A whole number in any notation: `+12` or `1.2E+01`."""
        value = self.number(text, shape)
        if not value.is_integer():
            raise self.garbled(text, "a whole number")
        return int(value)

    def flag(self, text: str) -> bool:
        """0 or 1, OFF or ON, NO or YES."""
        if text not in _FLAGS:
            raise self.garbled(text, "on or off")
        return _FLAGS[text]

    def error(self, problem: str) -> BenchError:
        """An error to raise, which begins with the instrument's name and address. The link stays open."""
        return BenchError(f"{self.name} ({self.address}) {problem}")

    def fail(self, problem: str) -> BenchError:
        """As `error`, and closes the link, because replies may be out of step."""
        self.close()
        return self.error(problem)

    def garbled(self, reply: str | bytes, wanted: str) -> BenchError:
        """As `fail`, for a reply that is not `wanted`."""
        return self.fail(
            f"answered {self._asked} with {reply[:120]!r}, which is not {wanted}. "
            "Check the cable, and that no other program is using it."
        )

    @property
    def _asked(self) -> str:
        return repr(self._last if len(self._last) <= 120 else self._last[:117] + "...")

    def _identify(self) -> str:
        # An instrument that has answered before may still be busy with whatever timed out.
        self._send("*IDN?", max(self.timeout_s, OPEN_TIMEOUT_S) if self._has_answered else OPEN_TIMEOUT_S)
        first = self._receive(None)
        line = first
        # Serial ports and some scopes keep unread replies over a reconnection.
        with suppress(BenchError):
            for _ in range(_STALE_REPLIES):
                text = line.decode("latin-1").strip()
                if text.isascii() and text.isprintable() and _IDENTITY.fullmatch(text):
                    return text
                self._wait_up_to(_STALE_TIMEOUT_S)
                line = self._receive(None)
        raise self.fail(f"answered *IDN? with {first[:120]!r}, which is no instrument's identity. Check the address.")

    def _opened(self) -> MessageBasedResource:
        if self._resource is None:
            raise self.error("is not connected, or lost its connection in an earlier fault. Connect it again.")
        return self._resource

    def _wait_up_to(self, timeout_s: float) -> None:
        if timeout_s != self._waits_s:
            self._opened().timeout = max(1, math.ceil(timeout_s * 1000))
            self._waits_s = timeout_s

    def _send(self, text: str, timeout_s: float) -> None:
        resource = self._opened()
        self._last = text
        data = text.encode("ascii") + b"\n"
        try:
            try:
                self._wait_up_to(timeout_s)
                resource.write_raw(data)
            finally:
                self._log(Event.SENT, data)  # afterwards, so that a replay's clock includes the sending
        except (VisaError, OSError) as error:
            raise self._broken(error) from error
        except BaseException:
            self.close()
            raise

    def _receive(self, count: int | None) -> bytes:
        """`count` bytes, or with None a line."""
        resource = self._opened()
        try:
            if count is None:
                data = resource.read_raw()
            else:
                resource.read_termination = ""
                data = resource.read_bytes(count)
                resource.read_termination = "\n"
        except (VisaError, OSError) as error:
            timed_out = getattr(error, "error_code", None) == StatusCode.error_timeout
            raise (self._silent() if timed_out else self._broken(error)) from error
        except BaseException:
            self.close()
            raise
        self._log(Event.RECEIVED, data)
        return data

    def _silent(self) -> BenchError:
        self._log(Event.TIMEOUT, b"")
        return self.fail(
            f"did not answer {self._asked} within {self._waits_s:g} s: it is busy, it refused the command, or it "
            "closed the connection. Check the address, the cable and its display."
        )

    def _broken(self, error: Exception) -> BenchError:
        self._log(Event.ERROR, str(error).encode())
        return self.fail(f"could not be reached for {self._asked} ({error}). Check the address, cable and power.")

    def _log(self, event: Event, data: bytes) -> None:
        if self._trace is not None:
            self._trace.log(self.name, event, data)


def _send_at_once(resource: MessageBasedResource) -> None:
    """Without TCP_NODELAY a message that follows an unanswered one, such as an output-off, is held for 40 ms."""
    try:
        resource.set_visa_attribute(ResourceAttribute.tcpip_nodelay, True)
    except Exception:  # pyvisa-py 0.8 refuses the attribute, with an exception class of its own
        session = getattr(resource.visalib, "sessions", {}).get(resource.session)
        connection = getattr(session, "interface", None)
        if isinstance(connection, socket.socket):
            with suppress(OSError):  # a refused connection is reported by the first write
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
