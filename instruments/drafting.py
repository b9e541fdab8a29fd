"""Drafts a bench file from what answers at the addresses given. It sends *IDN? and nothing else."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pyvisa import ResourceManager

from instruments.benchfile import source_lacks
from instruments.clock import RealClock
from instruments.drivers.base import Model
from instruments.drivers.catalog import model_for_identity, models
from instruments.errors import BenchError
from instruments.link import Link
from instruments.opening import TIMEOUT_S
from instruments.specs import MeterSpec, ScopeSpec, SourceSpec, Spec, SwitchSpec
from instruments.wiring import Role

_ROLES = {
    Role.LOWER_CELL: "the cell, or the lower of two",
    Role.UPPER_CELL: "the upper of two cells; it must float",
    Role.SENSE: "the current-sense pin",
    Role.PROBE: "an SMU for output levels, FETs and the contact check",
    Role.GENERATOR: "edges faster than an SMU can make",
    Role.LOAD: "ampere pulses",
    Role.METER: "corrects the sources",
    Role.SCOPE: "delays",
    Role.SWITCH: "the fixture's relays",
}
_BOXES = {MeterSpec: Role.METER, ScopeSpec: Role.SCOPE, SwitchSpec: Role.SWITCH}


@dataclass(frozen=True)
class Found:
    name: str
    address: str
    identity: str
    model: Model


def identify(addresses: Sequence[str], manager: ResourceManager) -> list[Found]:
    """Raises BenchError, naming every address at which nothing known answers."""
    found, problems = [], []
    kinds: Counter[str] = Counter()
    for number, address in enumerate(addresses, 1):
        link = Link(f"address {number}", address, manager, RealClock(), timeout_s=TIMEOUT_S)
        try:
            identity = link.open()
            if (model := model_for_identity(identity)) is None:
                raise link.error(f"is {identity!r}, which has no driver. There are {', '.join(sorted(models()))}.")
            kinds[kind := _kind(model.specs[1])] += 1
            found.append(Found(kind + (str(kinds[kind]) if kinds[kind] > 1 else ""), address, identity, model))
        except BenchError as error:
            problems.append(str(error))
        finally:
            link.close()
    if problems:
        raise BenchError("\n".join(problems))
    return found


def _kind(spec: Spec) -> str:
    if not isinstance(spec, SourceSpec):
        return _BOXES[type(spec)].value
    if not spec.force_v:
        return "load"
    return "smu" if spec.force_a else "generator" if spec.min_limit_a is None else "supply"


def assign(found: Sequence[Found]) -> dict[Role, str]:
    """Channels in the order given, except that with too few SMU channels the pins get them before the cells."""
    boxes = ((_BOXES.get(type(each.model.specs[1])), each.name) for each in reversed(found))
    roles = {role: name for role, name in boxes if role}
    free = [
        (each, channel, spec)
        for each in found
        for channel, spec in each.model.specs.items()
        if isinstance(spec, SourceSpec)
    ]
    # SMUs first, and of a supply's outputs the one with the smallest range, which is the most accurate.
    free.sort(key=lambda it: (not it[2].force_a, it[2].force_v[0].full_scale if _kind(it[2]) == "supply" else 0))
    cells, pins = [Role.LOWER_CELL, Role.UPPER_CELL], [Role.SENSE, Role.PROBE]
    kinds = Counter(_kind(spec) for _, _, spec in free)
    if kinds["smu"] >= 4:
        order = [*cells, *pins]
    else:
        order = [*pins, *cells] if kinds["supply"] else [Role.LOWER_CELL, *pins, Role.UPPER_CELL]
    for role in (*order, Role.GENERATOR, Role.LOAD):
        for each, channel, spec in free:
            shares_low = any(f"{each.name}.{other}" in roles.values() for other in spec.shares_low_with)
            wanted = role is not Role.GENERATOR or _kind(spec) == "generator"
            if wanted and not source_lacks(role, spec) and not shares_low:
                roles[role] = f"{each.name}.{channel}" if len(each.model.specs) > 1 else each.name
                free.remove((each, channel, spec))
                break
    return roles


def draft(found: Sequence[Found], visa: str, simulator: str) -> str:
    roles = assign(found)
    lines = ["# A tripbench bench file. Check [roles] against your cables, then run `tripbench bench check`."]
    lines += ["format = 1", "", '# The VISA library: "@py" for pyvisa-py, or "@ivi" for one that a maker installed.']
    lines += [f"visa = {_quoted(visa)}", ""]
    if simulator:
        lines += ["# These instruments are simulated, by `tripbench sim serve`.", f'simulator = "{simulator}"', ""]
    lines += ['# "relays" is the reference fixture, and "leads" has the operator move leads. Or list your own wires.']
    lines += [f'wiring = "{"relays" if Role.SWITCH in roles else "leads"}"']
    for each in found:
        lines += ["", f"[instruments.{each.name}]", f"# {each.identity}", f'model = "{each.model.name}"']
        lines += [f"address = {_quoted(each.address)}", "# calibration_due = YYYY-MM-DD"]
    lines += ["", '# An instrument\'s name, or "name.channel".', "[roles]"]
    for role, job in _ROLES.items():
        line = f'{role} = "{roles[role]}"' if role in roles else f'# {role} = ""'
        lines.append(f"{line:<28}# {job}")
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
