"""Builds the drivers that a bench file names, and keeps other processes off its instruments."""

import hashlib
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from pyvisa import ResourceManager, rname

from instruments.bench import Bench
from instruments.clock import Clock
from instruments.drivers.catalog import models
from instruments.errors import BenchError
from instruments.link import Link
from instruments.rig import Rig
from instruments.trace import Trace
from instruments.wiring import SOURCE_ROLES, Role

TIMEOUT_S = 3.0


def build_rig(bench: Bench, manager: ResourceManager, clock: Clock, trace: Trace | None = None) -> Rig:
    """Nothing is sent until `Rig.make_safe`."""
    drivers = {
        name: models()[entry.model].build(Link(name, entry.address, manager, clock, timeout_s=TIMEOUT_S, trace=trace))
        for name, entry in bench.instruments.items()
    }
    of = {role: drivers[each.instrument] for role, each in bench.roles.items()}
    return Rig(
        bench,
        clock,
        drivers,
        {role: of[role].source(bench.roles[role].channel) for role in SOURCE_ROLES if role in of},
        of[Role.SCOPE].scope(),
        of[Role.METER].meter() if Role.METER in of else None,
        of[Role.SWITCH].switch() if Role.SWITCH in of else None,
    )


def visa_manager(library: str) -> ResourceManager:
    try:
        return ResourceManager(library)
    except (ValueError, OSError) as error:
        raise BenchError(f'The VISA library {library!r} cannot be loaded ({error}). Try visa = "@py".') from error


def is_other_kind(identity: str, simulated: bool) -> bool:
    """An emulator's serial number gives it away. A model that gives none, as a 34970A, could be either."""
    serial = identity.split(",")[2].strip()
    return serial != "0" and serial.startswith("SIM") != simulated


def own(bench: Bench) -> AbstractContextManager[None]:
    return own_addresses({name: entry.address for name, entry in bench.instruments.items()})


@contextmanager
def own_addresses(addresses: Mapping[str, str]) -> Iterator[None]:
    """A lock for each address, so that two bench files cannot share an instrument. A killed process lets go."""
    with ExitStack() as locks:
        for name, address in addresses.items():
            digest = hashlib.sha256(rname.to_canonical_name(address).casefold().encode()).hexdigest()[:20]
            lock = FileLock(Path(tempfile.gettempdir()) / f"tripbench-{digest}.lock", timeout=0, mode=0o666)
            try:
                locks.enter_context(lock)
            except Timeout:
                raise BenchError(
                    f"{name} ({address}) is in use by another tripbench process. Wait for it, or stop it."
                ) from None
            except OSError as error:
                raise BenchError(f"Cannot lock the bench: {lock.lock_file}: {error.strerror}.") from error
        yield
