"""The emulators on loopback TCP ports and on the real clock, for pyvisa-py and other people's clients."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Self, cast

from instruments.errors import BenchError
from instruments.sim import charges
from instruments.sim.emulator import Emulator, Reply

HOST = "127.0.0.1"
_LONGEST_LINE = 4_000_000

Service = Callable[[str, float], str]
"""Takes a line and the bench's time, and returns the line that answers it. Neither has its line feed."""


class Server:
    """Listens from `__enter__` to `__exit__`. `ports` gives a port by name; one that is absent or 0 is picked.

    One thread serves every port, in the order in which messages arrive, and holds `lock` while it works. Take the lock
    to touch the emulators or the circuit from another thread. The bench's time starts from zero.
    """

    def __init__(
        self,
        emulators: Mapping[str, Emulator],
        services: Mapping[str, Service] | None = None,
        ports: Mapping[str, int] | None = None,
    ) -> None:
        self.lock = threading.Lock()
        self._ends: dict[str, Emulator | Service] = {**emulators, **(services or {})}
        if len(self._ends) != len(emulators) + len(services or {}):
            raise ValueError("A service has the name of an instrument.")
        self.ports = {name: (ports or {}).get(name, 0) for name in self._ends}
        self._start_s = time.perf_counter()
        self._listeners: list[asyncio.Server] = []
        self._clients: set[_Client] = set()

    def now(self) -> float:
        return time.perf_counter() - self._start_s

    def address(self, name: str) -> str:
        return f"TCPIP0::{HOST}::{self.ports[name]}::SOCKET"

    def __enter__(self) -> Self:
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="simulated instruments", daemon=True)
        self._thread.start()
        try:
            asyncio.run_coroutine_threadsafe(self._listen(), self._loop).result()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        asyncio.run_coroutine_threadsafe(self._hang_up(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _listen(self) -> None:
        # Fixed ports first, so that none of them is picked for another name.
        for name, port in sorted(self.ports.items(), key=lambda each: each[1] == 0):
            try:
                client = partial(_Client, self, self._ends[name], self._clients)
                listener = await self._loop.create_server(client, HOST, port)
            except (OSError, OverflowError) as error:
                raise BenchError(f"Cannot serve {name} on port {port} ({error}). Choose another port.") from error
            self._listeners.append(listener)
            self.ports[name] = listener.sockets[0].getsockname()[1]

    async def _hang_up(self) -> None:
        for listener in self._listeners:
            self._loop.remove_reader(listener.sockets[0].fileno())
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})  # connections half accepted
        for listener in self._listeners:
            listener.close()
        for client in list(self._clients):
            client.transport.abort()
        await asyncio.sleep(0)  # a transport closes its socket on the loop's next turn


class _Client(asyncio.Protocol):
    def __init__(self, server: Server, end: Emulator | Service, clients: set["_Client"]) -> None:
        self._server = server
        self._end = end
        self._clients = clients
        self._unfinished = b""
        self._replies: deque[Reply] = deque()
        self._sending = True  # the client may send more

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        taken = any(other._end is self._end and other._sending for other in self._clients)
        if taken and isinstance(self._end, Emulator) and self._end.one_client:
            transport.close()
        else:
            self._clients.add(self)

    def data_received(self, data: bytes) -> None:
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        for line in lines:
            with self._server.lock:
                reply = self._answer(line, self._server.now())
            if reply is not None:
                self._replies.append(reply)
                if len(self._replies) == 1:
                    self._send_when_ready()
        if len(self._unfinished) > _LONGEST_LINE:
            self.transport.abort()

    def eof_received(self) -> bool:
        self._sending = False
        return bool(self._replies)  # stay open for as long as it is owed a reply

    def connection_lost(self, error: Exception | None) -> None:
        self._clients.discard(self)

    def _answer(self, line: bytes, at_s: float) -> Reply | None:
        if not isinstance(self._end, Emulator):
            return Reply(self._end(line.decode("utf-8", "replace").removesuffix("\r"), at_s).encode() + b"\n", at_s)
        reply = self._end.handle(line, at_s)
        if reply is None:
            return None
        # Loopback is far quicker than an instrument's interface, so an exchange is held to its stated charge.
        commands = self._end.commands(line.decode("latin-1"))
        charge_s = charges.message_s(len(commands), len(line) + 1) + charges.answer_s(len(reply.data))
        return Reply(reply.data, reply.ready_s + charge_s)

    def _send_when_ready(self) -> None:
        while self._replies and not self.transport.is_closing():
            wait_s = self._replies[0].ready_s - self._server.now()
            if wait_s > 0:
                asyncio.get_running_loop().call_later(wait_s, self._send_when_ready)
                return
            self.transport.write(self._replies.popleft().data)
        if not self._sending:
            self.transport.close()
