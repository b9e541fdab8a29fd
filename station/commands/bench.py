"""`tripbench bench`: write a bench file, and prove the bench."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from limits.errors import InputError
from station.console import console
from station.stopping import stop_on_signals


def init(
    addresses: Annotated[list[str], typer.Argument(metavar="ADDRESS...", help="Each instrument's VISA address.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The file to write.")] = Path("bench.toml"),
    visa: Annotated[str, Option(metavar="LIBRARY", help="@py, or @ivi for a maker's VISA.")] = "@py",
    simulator: Annotated[str, Option(metavar="HOST:PORT", help="For instruments of `sim serve`, which shows it.")] = "",
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented bench file from what answers *IDN? at each address. No other address is tried."""
    from instruments.benchfile import canonical_addresses, parse_bench
    from instruments.drafting import draft, identify
    from instruments.errors import BenchFileError
    from instruments.opening import is_other_kind, own_addresses, visa_manager

    if output.exists() and not force:
        raise InputError(f"{output} exists. Give another name with -o, or --force to replace it.")
    if not output.parent.is_dir():
        raise InputError(f"The folder of {output} does not exist. Make it, or give another -o.")
    numbered = {f"address {number}": address for number, address in enumerate(addresses, 1)}
    try:
        canonical_addresses(numbered)
    except ValueError as error:
        raise InputError(f"{error}.") from None
    with own_addresses(numbered):
        found = identify(addresses, visa_manager(visa))
    for each in found:
        console().print(f"{each.name:<10} {each.address}  {each.identity}", soft_wrap=True)
    if odd := [each.name for each in found if is_other_kind(each.identity, bool(simulator))]:
        advice = "real. Leave out --simulator" if simulator else "simulated. Add the --simulator that `sim serve` shows"
        raise InputError(f"{odd[0]} is {advice}.")
    text = draft(found, visa, simulator)
    try:
        with output.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {output}: {error.strerror}.") from None
    try:
        parse_bench(text, str(output))
    except BenchFileError as error:
        raise InputError(f"{error} The file was written; complete it before use.") from None
    next_step = f"Check its [roles] against your cables, then run: tripbench bench check --bench {output}"
    console().print(f"Wrote {output}. {next_step}", soft_wrap=True)


def check(
    bench: Annotated[str, Option(metavar="B", help="A bench file, or a simulated bench such as sim.")],
    trace: Annotated[Path | None, Option(metavar="FILE", help="Log every command and reply.")] = None,
) -> None:
    """Prove the bench with an empty socket: instruments, relays, wires, leakage and sources.

    Exit status: 0 no fault was found; 3 a fault, which is named.
    """
    with stop_on_signals() as stop:
        from instruments.benchfile import load_bench
        from station.bench_check import show_check

        if trace and trace.resolve() == Path(bench).resolve():
            raise InputError(f"--trace would overwrite the bench file {trace}. Choose another name.")
        raise typer.Exit(show_check(load_bench(bench), trace, stop))


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Write a bench file, and prove the bench.", rich_markup_mode=None)
    group.command()(init)
    group.command()(check)
    app.add_typer(group, name="bench")
