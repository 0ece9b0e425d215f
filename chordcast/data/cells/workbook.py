"""One sheet of an xlsx, xls, xlsb or ods workbook."""

import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from chordcast.data.cells.header import SAMPLE_ROWS, find_header, first_table
from chordcast.data.cells.table_end import until_its_end
from chordcast.data.raw_table import Block, RawTable, cell_text, column_from_cells
from chordcast.errors import DataError

_MOST_CELLS = 100_000_000

Grid = list[list[Any]]


def open_workbook(path: Path, name: str, sheet: str | int | None) -> RawTable:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_extent(path, name)
        with path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        title, grid = _only_table(workbook, name) if sheet is None else _named_sheet(workbook, name, sheet)
        formulas = _formulas_without_values(path, workbook.sheet_names.index(title))
    except (CalamineError, EOFError, OSError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(
            f"{name} is truncated, damaged, protected by a password or not a workbook ({error}). Save it again as xlsx."
        ) from None
    sample = [[cell_text(cell) or "" for cell in row] for row in grid[:SAMPLE_ROWS]]
    if not any(cell.strip() for row in sample for cell in row):
        raise DataError(f"The sheet {title!r} of {name} is empty. Choose another with --sheet.")
    header = find_header(first_table(sample))
    body = grid[header.body_start :]
    columns = [column_from_cells([row[place] for row in body]) for place in range(len(header.names))]
    header.notes[:0] = [f"Read the sheet {title!r}."] * (len(workbook.sheet_names) > 1)
    block = Block(columns, np.arange(len(body)) + header.body_start + 1)
    return replace(header.over(until_its_end(header.names, iter([block]), header.notes)), formulas=formulas)


def _place(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(letters[::-1])) - 1


def _formulas_without_values(path: Path, sheet: int) -> dict[int, str]:
    """A program that writes formulas stores no value for them, or 0 with a request to calculate on opening."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        book, links = archive.read("xl/workbook.xml"), archive.read("xl/_rels/workbook.xml.rels")
        key = re.findall(rb'<(?:\w+:)?sheet [^>]*?:id=("[^"]*")', book)[sheet : sheet + 1] or [b"?"]
        target = re.search(rb'<(?=[^>]*Id=%s)[^>]*Target="(?:/xl/)?([^"]*)"' % re.escape(key[0]), links)
        cells = archive.read(f"xl/{target[1].decode()}") if target else b""
    formula = rb'<c r="([A-Z]+)(\d+)"[^>]*><f[^>]*?(?:/>|>[^<]*</f>)(?:<v>([^<]*))?'
    found = re.findall(formula, cells) if b"<f" in cells else []
    is_unknown = not any(value.strip(b"0") for *_, value in found) and (
        b'fullCalcOnLoad="1"' in book or not any(value for *_, value in found)
    )
    return {_place(column): (column + row).decode() for column, row, _ in found[::-1] if is_unknown}


def _check_extent(path: Path, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would take all memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for member in (member for member in archive.namelist() if re.match(r"xl/worksheets/[^/]+\.xml", member)):
            with archive.open(member) as stream:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            width = _place(extent[1]) + 1 if extent else 0
            if extent and width * int(extent[2]) > _MOST_CELLS:
                raise DataError(
                    f"A sheet of {name} reaches to cell {(extent[1] + extent[2]).decode()}, which is too far to load. "
                    "Delete the stray rows and columns, or save the table as CSV."
                )


def _named_sheet(workbook: Any, name: str, sheet: str | int) -> tuple[str, Grid]:
    titles, wanted = workbook.sheet_names, str(sheet)
    by_number = {str(number): title for number, title in enumerate(titles, start=1)}
    by_name = {title.strip().casefold(): title for title in titles}
    title = wanted if wanted in titles else by_name.get(wanted.strip().casefold(), by_number.get(wanted))
    if title is None:
        raise DataError(f"{name} has no sheet {wanted!r}. Give --sheet one of: {', '.join(map(repr, titles))}.")
    return title, _cells(workbook, title)


def _only_table(workbook: Any, name: str) -> tuple[str, Grid]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    shown = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    grids = {title: _cells(workbook, title) for title in shown or workbook.sheet_names[:1]}
    tables = [title for title, grid in grids.items() if _holds_a_table(grid, slice(-1, None))]
    tables = tables or [title for title, grid in grids.items() if _holds_a_table(grid, slice(1, None))]
    tables = tables or list(grids)[:1]
    if len(tables) != 1:
        raise DataError(f"{name} has tables on the sheets {', '.join(map(repr, tables))}. Choose one with --sheet.")
    return tables[0], grids[tables[0]]


def _holds_a_table(grid: Grid, numbered: slice) -> bool:
    """`numbered` are the cells of a row that should hold a digit."""
    rows = [[cell for cell in row if cell != ""] for row in grid[:SAMPLE_ROWS]]
    return sum(len(row) > 1 and any(char.isdigit() for char in str(row[numbered])) for row in rows) > 1


def _cells(workbook: Any, title: str) -> Grid:
    sheet = workbook.get_sheet_by_name(title)
    grid = sheet.to_python(skip_empty_area=False)
    # A label merged down a column belongs to every row that it spans.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        if left == right and top < len(grid) and left < len(grid[top]):
            for row in grid[top + 1 : bottom + 1]:
                row[left] = grid[top][left]
    return grid
