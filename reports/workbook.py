"""The workbook: Summary, Units, Findings, Limits and Bench."""

import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell as SheetCell
from openpyxl.chart import BarChart, Reference
from openpyxl.chart.axis import ChartLines
from openpyxl.chart.shapes import GraphicalProperties
from openpyxl.chart.text import RichText
from openpyxl.drawing.line import LineProperties
from openpyxl.drawing.text import CharacterProperties, Paragraph, ParagraphProperties, RichTextProperties
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from limits.verdict import Bin, Verdict
from reports import headline, result_tables, setup_tables
from reports.lot import Lot
from reports.sheets import Look, Sheet, number_format, text_width, widths_for
from reports.summary import Parameter, Summary, summarise
from reports.table import Table
from reports.tally import NOT_PASSING

MOST_FINDINGS = 5000
_CHART_ROWS = 16
# The Units sheet's columns before and after the readings, and their widths
_BEFORE = {
    "Serial": 12, "Attempt": 10, "Last": 7, "Verdict": 10, "Bin": 6, "Bin name": 14, "Did not pass": 18,
    "Partial": 9, "Simulated": 12,
}  # fmt: skip
_AFTER = {"Set-up": 9, "Station": 14, "Started (UTC)": 20, "Bench time (s)": 12, "Note": 40}


def write(lot: Lot, path: Path) -> None:
    summary = summarise(lot, MOST_FINDINGS)
    book = Workbook(write_only=True)
    book.properties.creator = "tripbench"
    _summary_sheet(book, summary)
    _units_sheet(book, summary)
    comparisons = [result_tables.outliers(summary), *result_tables.comparisons(summary)]
    _tables_sheet(book, summary, "Findings", [result_tables.findings(summary), *comparisons])
    _tables_sheet(book, summary, "Limits", setup_tables.limits_and_coverage(summary))
    _tables_sheet(book, summary, "Bench", setup_tables.bench(summary))
    book.save(path)


def _sheet(book: Workbook, summary: Summary, title: str, widths: Sequence[float]) -> Sheet:
    return Sheet(book, title, widths, "SIMULATED" if summary.lot.simulated else "")


def _say_simulated(sheet: Sheet, summary: Summary) -> None:
    if summary.lot.simulated:
        sheet.line(f"SIMULATED. {headline.SIMULATED}", Look("simulated", size=11, bold=True))


def _tables_sheet(book: Workbook, summary: Summary, title: str, tables: list[Table]) -> None:
    sheet = _sheet(book, summary, title, widths_for(tables))
    _say_simulated(sheet, summary)
    for table in tables:
        sheet.table(table)


def _summary_sheet(book: Workbook, summary: Summary) -> None:
    sheet = _sheet(book, summary, "Summary", [22, *[10.5] * 14])
    kind = "Incoming inspection report" if summary.lot.inspection else "Lot test report"
    sheet.line(f"{kind}, lot {summary.lot.name}", Look(size=16, bold=True))
    _say_simulated(sheet, summary)
    decision = headline.decision(summary)
    sheet.line(decision.title, Look(decision.tone, size=16, bold=True))
    sheet.line(decision.text, Look(decision.tone))
    sheet.append()
    for notice in headline.notices(summary):
        sheet.line(notice.text, Look(notice.tone), notice.title)
    for name, text in headline.facts(summary) + headline.rules(summary):
        sheet.line(text, Look(), name)
    sheet.table(result_tables.yields(summary))
    bins_row = sheet.table(result_tables.bins(summary))
    if not summary.bins:
        return

    charts_row = sheet.rows + 2
    for _ in range(_CHART_ROWS):
        sheet.append(height_pt=15)
    sheet.raw.row_breaks.append(Break(id=sheet.rows))
    statistics = result_tables.statistics(summary)
    statistics_row = sheet.table(statistics)
    # The pass bin would dwarf the others, so it is drawn only if it is the only one.
    first = bins_row + 1 + (summary.bins[0][0] == Bin.PASS and len(summary.bins) > 1)
    title = "Units by bin" if summary.total.final == summary.total.units else "Pareto of the units that did not pass"
    pareto = _bar_chart(sheet, title, 2, range(first, bins_row + len(summary.bins) + 1), width_cm=13.5)
    pareto.y_axis.majorUnit = math.ceil(max(count for _, count in summary.bins[first - bins_row - 1 :]) / 5)
    pareto.y_axis.scaling.min = 0
    sheet.raw.add_chart(pareto, f"A{charts_row}")
    if numeric := sum(bool(each.series.unit) for each in summary.parameters):
        rows = range(statistics_row + 1, statistics_row + 1 + numeric)
        cpk = _bar_chart(
            sheet, "Cpk of each parameter (the axis ends at 5)", statistics.headers.index("Cpk") + 1, rows, width_cm=21
        )
        cpk.y_axis.scaling.min, cpk.y_axis.scaling.max, cpk.y_axis.majorUnit = 0, 5, 1
        # Upright, or LibreOffice drops every other symbol.
        small = Paragraph(pPr=ParagraphProperties(defRPr=CharacterProperties(sz=800)), r=[])
        cpk.x_axis.txPr = RichText(bodyPr=RichTextProperties(rot=-90 * 60_000), p=[small])
        cpk.y_axis.number_format = "0"
        sheet.raw.add_chart(cpk, f"F{charts_row}")


def _bar_chart(sheet: Sheet, title: str, column: int, rows: range, width_cm: float) -> BarChart:
    chart = BarChart(gapWidth=60)
    chart.title, chart.legend, chart.width, chart.height = title, None, width_cm, 7.6  # type: ignore[assignment]
    chart.add_data(Reference(sheet.raw, column, rows[0], column, rows[-1]))
    chart.set_categories(Reference(sheet.raw, 1, rows[0], 1, rows[-1]))
    heading: Any = chart.title
    heading.overlay = False
    heading.tx.rich.p[0].r[0].rPr = CharacterProperties(sz=1100, b=True)
    chart.roundedCorners = False
    chart.series[0].graphicalProperties.solidFill = "2A64A0"
    chart.series[0].invertIfNegative = False
    chart.y_axis.majorGridlines = ChartLines(GraphicalProperties(ln=LineProperties(solidFill="D5DAE0")))
    chart.x_axis.tickLblSkip = 1
    chart.x_axis.delete = chart.y_axis.delete = False  # Excel hides an axis unless told to keep it.
    return chart


def _units_sheet(book: Workbook, summary: Summary) -> None:
    """A row for each attempt, under one row of headers, so that filters and other programs can read it."""
    packed, parameters = summary.tally, summary.parameters
    names = [f"{each.series.label} ({each.scale.unit})".removesuffix(" ()") for each in parameters]
    widths = [*_BEFORE.values(), *(min(22, max(11, len(name) + 3)) for name in names), *_AFTER.values()]
    widths[0] = min(40, max([widths[0], *(text_width(entry.attempt.serial) + 3 for entry in packed.entries)]))
    sheet = _sheet(book, summary, "Units", widths)
    sheet.raw.freeze_panes = "B2"
    sheet.raw.auto_filter.ref = f"A1:{get_column_letter(len(widths))}{len(packed.entries) + 1}"
    sheet.raw.sheet_view.showGridLines = True
    sheet.raw.sheet_properties.pageSetUpPr.fitToPage = False
    sheet.raw.page_setup.scale = 60
    sheet.raw.print_title_rows, sheet.raw.print_title_cols = "1:1", "A:A"
    # Centred, as is what stands beneath: a filter's button covers the right end of its header.
    headers = (*_BEFORE, *names, *_AFTER)
    aligns = ("center" if name in names else "left" for name in headers)
    sheet.append(map(sheet.cell, headers, (Look("header", align=align, bold=True) for align in aligns)), 30)

    @cache
    def styled(parameter: int, verdict: Verdict) -> SheetCell:
        """A row is written as soon as it is appended, so one cell serves every row."""
        decimals = parameters[parameter].scale.decimals
        tone = verdict.value if verdict in NOT_PASSING else "note" if verdict == Verdict.SKIPPED else ""
        return sheet.cell(None, Look(tone, number_format(decimals), "center", bold=verdict in NOT_PASSING, wrap=False))

    text, number = Look(format="@", wrap=False), Look(wrap=False)
    last = packed.last()
    for index, (entry, readings) in enumerate(zip(packed.entries, packed.rows(), strict=True)):
        attempt = entry.attempt
        flags = ("yes" if flag else "no" for flag in (attempt.partial, attempt.simulated))
        cells: list[SheetCell | None] = [
            sheet.cell(attempt.serial, text),
            sheet.cell(attempt.attempt, number),
            sheet.cell("yes" if index in last else "no", text),
            sheet.cell(attempt.verdict.value, Look(attempt.verdict.value, bold=True, wrap=False)),
            sheet.cell(attempt.bin.value, number),
            *(sheet.cell(word or None, text) for word in (attempt.bin.label, ", ".join(entry.causes), *flags)),
        ]
        for column, reading in enumerate(readings):
            cell = styled(column, reading[1]) if reading else None
            if cell and reading:
                cell.value = _shown(parameters[column], *reading)
            cells.append(cell)
        cells += [
            sheet.cell(entry.setup, number),
            sheet.cell(entry.run.station, text),
            sheet.cell(f"{attempt.started:%Y-%m-%d %H:%M:%S}", text),
            sheet.cell(round(attempt.bench_time_s, 2), Look(format="0.00", wrap=False)),
            sheet.cell(attempt.note, text) if attempt.note else None,
        ]
        sheet.append(cells)


def _shown(parameter: Parameter, value: float, verdict: Verdict) -> float | str:
    if not math.isfinite(value):
        return verdict.value
    if not parameter.series.unit:
        return "yes" if value else "no"
    return value / parameter.scale.divisor
