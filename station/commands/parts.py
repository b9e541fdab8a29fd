"""`tripbench parts`: the parts that are known, their limits, and a user's own part files."""

import json
import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from limits.errors import InputError

_Parts = Annotated[list[Path] | None, Option("--parts", metavar="PATH", help="Your own part file or folder.")]
_Json = Annotated[bool, Option("--json", help="Print JSON.")]


def list_parts(parts: _Parts = None, as_json: _Json = False) -> None:
    """List every part, with its typical thresholds."""
    from limits.catalog import Catalog
    from station import parts_view

    found = [entry.part() for entry in Catalog(parts or ()).entries]
    if as_json:
        print(json.dumps([parts_view.summary_json(part) for part in found]))
    else:
        parts_view.print_list(found)


def show(
    part: Annotated[str, Argument(metavar="PART", help="The part number, or MAKER:PART.")],
    parts: _Parts = None,
    grade: Annotated[str, Option(metavar="G", help="The temperature table whose limits apply.")] = "25C",
    as_json: _Json = False,
) -> None:
    """Show a part's limits, test conditions, ratings and assumptions."""
    from limits.catalog import Catalog
    from station import parts_view

    found = Catalog(parts or ()).part(part, grade)
    if as_json:
        print(json.dumps(parts_view.part_json(found)))
    else:
        parts_view.print_part(found)


def new(
    like: Annotated[str, Option(metavar="PART", help="The known part that is most like yours.")],
    name: Annotated[str | None, Option("--name", metavar="NAME", help="Your part's number. Default: MY-PART.")] = None,
    manufacturer: Annotated[str, Option(metavar="MAKER", help="Who makes it.")] = "not named",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Default: NAME.toml. - is standard output.")
    ] = None,
    parts: _Parts = None,
) -> None:
    """Write a commented part file for you to edit. Never overwrites."""
    from pydantic import TypeAdapter, ValidationError

    from limits.catalog import USER_FOLDER, Catalog
    from limits.schema import Maker, Name
    from limits.template import part_file

    catalog = Catalog(parts or ())
    model = catalog.entry(like)
    model.part()  # Only a sound part is worth copying.
    name = f"MY-{model.name}" if name is None else name.strip()
    manufacturer = manufacturer.strip()
    for option, kind, typed in (("--name", Name, name), ("--manufacturer", Maker, manufacturer)):
        try:
            TypeAdapter(kind).validate_python(typed)
        except ValidationError as error:
            raise InputError(f"{option}: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None
    text = part_file(model, name, manufacturer)
    full_name = f"{manufacturer}:{name}"
    if any(each.full_name.casefold() == full_name.casefold() for each in catalog.entries):
        raise InputError(f"{full_name} is already a part. Give another --name or --manufacturer.")
    if output == Path("-"):
        typer.echo(text.encode("utf-8"), nl=False)  # As bytes, so that a redirected file is UTF-8 on Windows too.
        return
    path = output or Path(re.sub(r"[^\w.+-]", "_", name) + ".toml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as written:
            written.write(text)
    except OSError as error:
        cause = (
            "already exists. Name another file with -o" if path.exists() else f"cannot be written ({error.strerror})"
        )
        raise InputError(f"{path}: {cause}.") from None
    print(f"Wrote {path}: {name}, with the figures of {model.name}. Change them to your datasheet's.")
    print(f"Check it with `tripbench parts check`. Use it with --parts, or from a folder named {USER_FOLDER}.")


def check(file: Annotated[Path, Argument(metavar="FILE", help="A part file.")], parts: _Parts = None) -> None:
    """Check every part and grade in a part file."""
    from limits.catalog import Catalog
    from station import parts_view

    if file.is_dir():
        raise InputError(f"{file}: is a folder. Name one part file.")
    catalog = Catalog([*(parts or ()), file])
    own = [entry for entry in catalog.entries if entry.path.resolve() == file.resolve()]
    for entry in own:
        for grade in entry.part().grades[1:]:
            entry.part(grade)
    for entry in own:
        namesakes = [each for each in catalog.entries if each.name.casefold() == entry.name.casefold()]
        parts_view.print_checked(entry.part(), entry.full_name if len(namesakes) > 1 else None)
    print(f"{file}: OK. This shows that the file can be used, not that its figures are the datasheet's.")


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="List parts, show their limits, or add one.")
    group.command("list")(list_parts)
    for command in (show, new, check):
        group.command()(command)
    app.add_typer(group, name="parts")
