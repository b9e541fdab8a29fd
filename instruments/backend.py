"""A VISA library inside this process, so that PyVISA's resources can talk to something other than a socket."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from pyvisa import ResourceManager
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.highlevel import VisaLibraryBase
from pyvisa.typing import VISARMSession, VISASession

_library_numbers = itertools.count()


class Peer(Protocol):
    """The far end of one connection."""

    def send(self, data: bytes) -> None:
        """Take bytes from the host. May raise OSError."""

    def receive(self, timeout_s: float) -> bytes:
        """The next bytes for the host, or none if the time runs out. May raise OSError."""


def manager_over(connect: Callable[[str], Peer]) -> ResourceManager:
    """A resource manager which calls `connect` with each address that is opened."""
    library = _Library(f"in-process-{next(_library_numbers)}")  # PyVISA shares libraries that have the same name
    assert isinstance(library, _Library)
    library.connect = connect
    return ResourceManager(library)


@dataclass
class _Session:
    peer: Peer
    unread: bytearray = field(default_factory=bytearray)
    attributes: dict[int, Any] = field(
        default_factory=lambda: {ResourceAttribute.timeout_value: 2000, ResourceAttribute.termchar_enabled: False}
    )


class _Library(VisaLibraryBase):
    connect: Callable[[str], Peer]

    def _init(self) -> None:
        self._open: dict[int, _Session] = {}
        self._numbers = itertools.count(2)

    def open_default_resource_manager(self) -> tuple[VISARMSession, StatusCode]:
        return VISARMSession(1), StatusCode.success

    def open(
        self, session: VISARMSession, resource_name: str, access_mode: Any = None, open_timeout: Any = None
    ) -> tuple[VISASession, StatusCode]:
        number = next(self._numbers)
        self._open[number] = _Session(self.connect(resource_name))
        return VISASession(number), StatusCode.success

    def close(self, session: Any) -> StatusCode:
        self._open.pop(session, None)
        self._ignore_warning_in_session.pop(session, None)
        return StatusCode.success

    def write(self, session: VISASession, data: bytes) -> tuple[int, StatusCode]:
        self._open[session].peer.send(data)
        return len(data), StatusCode.success

    def read(self, session: VISASession, count: int) -> tuple[bytes, StatusCode]:
        state = self._open[session]
        by_line = state.attributes[ResourceAttribute.termchar_enabled]
        while True:
            end = state.unread.find(b"\n", 0, count) + 1 if by_line else 0
            if end or len(state.unread) >= count:
                data = bytes(state.unread[: end or count])
                del state.unread[: len(data)]
                return data, StatusCode.success_termination_character_read if end else StatusCode.success_max_count_read
            more = state.peer.receive(state.attributes[ResourceAttribute.timeout_value] / 1000)
            if not more:
                return b"", self.handle_return_value(None, StatusCode.error_timeout)
            state.unread += more

    def clear(self, session: VISASession) -> StatusCode:
        self._open[session].unread.clear()
        return StatusCode.success

    def get_attribute(self, session: Any, attribute: Any) -> tuple[Any, StatusCode]:
        attributes = self._open[session].attributes
        if attribute not in attributes:
            return None, self.handle_return_value(None, StatusCode.error_nonsupported_attribute)
        return attributes[attribute], StatusCode.success

    def set_attribute(self, session: VISASession, attribute: ResourceAttribute, attribute_state: Any) -> StatusCode:
        self._open[session].attributes[attribute] = attribute_state
        return StatusCode.success

    def disable_event(self, session: VISASession, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success

    def discard_events(self, session: VISASession, event_type: Any, mechanism: Any) -> StatusCode:
        return StatusCode.success
