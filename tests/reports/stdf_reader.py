"""STDF as an independent library reads it."""

from types import SimpleNamespace

from pystdf.IO import Parser


def read_stdf(path):
    records = []

    def after_send(_, data):
        kind, values = data
        records.append(
            SimpleNamespace(kind=type(kind).__name__.upper(), **dict(zip(kind.fieldNames, values, strict=True)))
        )

    with path.open("rb") as file:
        parser = Parser(inp=file)
        parser.addSink(SimpleNamespace(after_send=after_send))
        parser.parse()
    assert records[-1].kind == "MRR", "the reader takes a truncated file without complaint"
    return records


def of_kind(records, kind):
    return [record for record in records if record.kind == kind]
