"""xlsx output, in which text is always text and never a formula."""

import math
import shutil
import tempfile
from collections.abc import Iterable
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import pyarrow as pa

ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header
_LARGEST_EXACT_INTEGER = 10**15 - 1


def write_workbook(tables: Iterable[pa.Table], path: Path) -> list[str]:
    import xlsxwriter

    with tempfile.TemporaryDirectory(prefix="chordcast-") as scratch:
        # It is packed there, since xlsxwriter hides an error of the destination's and leaves its zip file open.
        packed = Path(scratch, "book.xlsx")
        workbook = xlsxwriter.Workbook(str(packed), {"constant_memory": True, "tmpdir": scratch})
        sheets = _Sheets(workbook)
        for table in tables:
            sheets.append(table)
        count = len(workbook.worksheets())
        try:
            workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        shutil.copyfile(packed, path)
    return [f"The rows don't fit on one sheet, so they continue over {count} sheets."] if count > 1 else []


class _Sheets:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._day = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._sheet: Any = None
        self._row = 0

    def append(self, table: pa.Table) -> None:
        if self._sheet is None:
            self._start_sheet(table.column_names)
        for batch in table.to_batches(10_000):
            for cells in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                if self._row == ROWS_PER_SHEET:
                    self._start_sheet(table.column_names)
                self._row += 1
                for column, cell in enumerate(cells):
                    self._write(column, cell)

    def _start_sheet(self, names: list[str]) -> None:
        self._sheet, self._row = self._workbook.add_worksheet(), 0
        self._sheet.freeze_panes(1, 0)
        self._sheet.set_column(0, max(len(names) - 1, 0), 19)
        for column, name in enumerate(names):
            self._sheet.write_string(0, column, name)

    def _write(self, column: int, cell: Any) -> None:
        if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
            return
        if isinstance(cell, date):
            self._write_date(column, cell if isinstance(cell, datetime) else datetime.combine(cell, time()))
        elif isinstance(cell, bool):
            self._sheet.write_boolean(self._row, column, cell)
        elif isinstance(cell, float) or (isinstance(cell, int) and abs(cell) <= _LARGEST_EXACT_INTEGER):
            self._sheet.write_number(self._row, column, cell)
        else:
            self._sheet.write_string(self._row, column, str(cell))

    def _write_date(self, column: int, moment: datetime) -> None:
        # A spreadsheet's dates have no zone, and begin in 1900.
        if moment.tzinfo or moment.year <= 1900:
            self._sheet.write_string(self._row, column, moment.isoformat(sep=" ").removesuffix(" 00:00:00"))
        else:
            self._sheet.write_datetime(
                self._row, column, moment, self._day if moment.time() == time() else self._moment
            )
