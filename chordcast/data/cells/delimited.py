"""CSV, TSV and their relatives, streamed as columns of text."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from chordcast.data.cells.header import SAMPLE_ROWS, find_header, first_table, is_header
from chordcast.data.cells.table_end import until_its_end
from chordcast.data.cells.text import check_width, checked_lines
from chordcast.data.faults import Faults
from chordcast.data.raw_table import Block, RawTable
from chordcast.errors import DataError

# On a tie the earlier wins: commas also turn up inside numbers and names.
_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 2 << 20
_MOST_COMMENTS = 1000


def open_delimited(chunks: Iterator[bytes], name: str, separator: str | None) -> RawTable:
    chunks = (checked_lines(chunk, name) for chunk in chunks)
    first = next(chunks, b"") + next(chunks, b"")
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t]*\n', first, re.IGNORECASE):
        separator, first = separator or declared[1].decode(), first[declared.end() - 1 :]
    lines = _sample_lines(first)
    separator = separator or _detect_separator(lines[_comment_count(lines) :] or lines)
    if separator == " ":
        first, chunks = _single_spaced(first), map(_single_spaced, chunks)
        lines = _sample_lines(first)
    rows, line_ends = _sample_rows(lines, separator)
    if not any(cell.strip() for row in rows for cell in row):
        raise DataError(f"{name} is empty. It needs a header, such as unique_id,ds,y, and a row for each observation.")
    check_width(name, max(map(len, rows)))
    header = find_header(rows := first_table(rows))
    skipped = "".join(lines[: line_ends[header.body_start - 1]]) if header.body_start else ""
    usual_width = Counter(len(row) for row in rows[header.body_start :] if row).most_common(1)
    # A separator at the end of every row but the header's makes one more, empty, column.
    has_spare = usual_width and all(not "".join(row[len(header.names) :]).strip() for row in rows[header.body_start :])
    names = header.names + [""] * (usual_width[0][0] - len(header.names) if has_spare else 0)
    parser = _BodyParser(name, len(names), separator, header.body_start + 1, header.padded)
    body = itertools.chain([first[len(skipped.encode()) :]], chunks)
    return replace(
        header.over(parser.blocks(body, names, header.notes)), names=names, separator=separator, padded=header.padded
    )


def _sample_lines(chunk: bytes) -> list[str]:
    """Any opening comments, and then the rows to judge the table by."""
    end = chunk.find(b"\n", _SAMPLE_BYTES) + 1 or len(chunk)
    second_line_end = chunk.find(b"\n", end) + 1 or len(chunk)
    text = io.StringIO(chunk[:second_line_end].decode(), newline="\n")
    lines = list(itertools.islice(text, _MOST_COMMENTS + SAMPLE_ROWS))
    return lines[: _comment_count(lines) + SAMPLE_ROWS]


def _comment_count(lines: list[str]) -> int:
    """Of the opening lines. #1001 is an order's number."""
    count = sum(1 for _ in itertools.takewhile(lambda line: re.match(r"\s*(#(?!\d)|%( |$)|$)", line), lines))
    return count if count < len(lines) else 0


def _sample_rows(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Like `_parse`. A comment is one cell, unless it is as wide as the table, and so its header or a row of it."""
    count = _comment_count(lines)
    rows, line_ends = _parse(lines[count:], separator)
    width = max(Counter(map(len, filter(None, rows))).most_common(1), default=(0, 0))[0]
    comments = [[line.strip()] for line in lines[:count]]
    for index in reversed([index for index in range(count) if lines[index].strip()]):
        line = lines[index].lstrip("#% ").replace(", ", " ") if separator == " " else lines[index]
        cells = next(iter(_parse([line], separator)[0]), [])
        if len(cells) != width or (rows and is_header(rows[0])):
            break
        comments[index] = cells
        if is_header(cells):
            break
    return comments + rows, [*range(1, count + 1), *(end + count for end in line_ends)]


def _parse(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Rows, and how many lines have been used at the end of each."""
    reader = csv.reader((re.sub(f'(?<=[{separator}]) +"', '"', line) for line in lines), delimiter=separator)
    rows, line_ends = [], []
    try:
        for row in reader:
            rows.append(row)
            line_ends.append(reader.line_num)
    except csv.Error:
        pass  # An unclosed quote: the rows before it are sample enough, and the body's parser names it.
    return rows, line_ends


def _detect_separator(lines: list[str]) -> str:
    def rows_of_one_width(separator: str) -> int:
        widths = Counter(len(row) for row in _parse(lines, separator)[0] if len(row) > 1)
        return max(widths.values(), default=0) + sum(widths.values())

    best = max(_SEPARATORS, key=rows_of_one_width)
    filled = [line for line in lines if line.strip()]
    if rows_of_one_width(best) < len(filled):
        width, count = Counter(len(line.split()) for line in filled).most_common(1)[0]
        is_table = count > 0.8 * len(filled) and all(len(line.split()) > 1 for line in filled[-2:])
        return " " if is_table or (width > 12 and count > len(filled) / 2) else best
    return best


def _single_spaced(chunk: bytes) -> bytes:
    return re.sub(rb'("[^"\n]*")|^ +| +$|( ) +', rb"\1\2", chunk, flags=re.MULTILINE)


class _BodyParser:
    def __init__(self, name: str, width: int, separator: str, first_row: int, padded: bool) -> None:
        self._name, self._width, self._separator, self._next_row = name, width, separator, first_row
        self._padded = padded
        self._too_wide: dict[int, str] = {}
        self._last_row_start = ""

    def blocks(self, chunks: Iterator[bytes], names: list[str], notes: list[str]) -> Iterator[Block]:
        for block in until_its_end(names, map(self._block, filter(None, chunks)), notes):
            faults = Faults(self._name)
            for row in np.intersect1d(block.rows, list(self._too_wide)).tolist() if self._too_wide else ():
                faults.add(
                    f"row {row}", self._too_wide[row], f"Put quotes round any value that holds {self._separator!r}."
                )
            faults.raise_any()
            yield block

    def _block(self, chunk: bytes) -> Block:
        if self._padded:
            chunk = re.sub(b'(?m)(^|[%s]) +"' % self._separator.encode(), rb'\1"', chunk)
        ragged: dict[int, str] = {}
        table = self._read(chunk, ragged)
        count = table.num_rows + len(ragged)
        columns = [column.combine_chunks() for column in table.columns]
        rows = np.arange(count) + self._next_row
        if ragged:
            self._check_ending(chunk, ragged.get(count - 1), columns[0], int(rows[-1]))
            columns = self._with_ragged_rows(columns, ragged, count)
        elif (unended := chunk[chunk.rfind(b"\n") + 1 :].decode()).count('"') % 2 and f'{self._separator}"' in unended:
            raise self._cut_off(int(rows[-1]), unended)
        self._next_row += count
        self._last_row_start = (columns[0][-1].as_py() or "") if count else ""
        return Block(columns, rows)

    def _read(self, chunk: bytes, ragged: dict[int, str]) -> pa.Table:
        def set_aside(row: Any) -> str:
            ragged[row.number - 1] = row.text
            return "skip"

        names = [str(place) for place in range(self._width)]
        try:
            return arrow_csv.read_csv(
                pa.BufferReader(chunk),
                arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(chunk) + 1),
                arrow_csv.ParseOptions(
                    delimiter=self._separator,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid as error:
            raise DataError(
                f"{self._name} can't be read as CSV from row {self._next_row} on ({str(error)[:120]}). "
                "Look for a quote that is never closed."
            ) from None

    def _check_ending(self, chunk: bytes, last_row: str | None, first_column: pa.Array, number: int) -> None:
        """A short last row without a line end is either a footnote or where a copy was interrupted."""
        if last_row is None or chunk.endswith(b"\n") or not last_row.strip():
            return
        cells = self._cells(last_row, number)
        previous = (first_column[-1].as_py() or "") if len(first_column) else self._last_row_start
        begins_like_a_row = previous.startswith(cells[0].strip('"')) or (len(cells) > 1 and cells[1][:1].isdigit())
        if len(cells) < self._width and (begins_like_a_row or cells[0][:1].isdigit()):
            raise self._cut_off(number, last_row)

    def _cut_off(self, number: int, text: str) -> DataError:
        return DataError(
            f"{self._name} looks truncated: it ends part-way through row {number} ({text[-60:]!r}). "
            "Export or copy it again, or complete that row."
        )

    def _cells(self, text: str, number: int) -> list[str]:
        if text.count("\n") > 1 and text.count('"') % 2 or len(text) > csv.field_size_limit() and '"' in text:
            raise DataError(
                f"{self._name}, row {number}: a quote is opened and never closed in {text[:40]!r}. Close or remove it."
            )
        return next(csv.reader([text], delimiter=self._separator), [""]) if '"' in text else text.split(self._separator)

    def _with_ragged_rows(self, columns: list[pa.Array], ragged: dict[int, str], count: int) -> list[pa.Array]:
        mended = []
        for index, text in ragged.items():
            cells = [""] if text.startswith("# ") else self._cells(text, index + self._next_row)
            if "".join(cells[self._width :]).strip():
                fault = f"{text[:80]!r} has {len(cells)} fields, but the header has {self._width}"
                self._too_wide[index + self._next_row] = fault
            mended.append([cell or None for cell in cells[: self._width]] + [None] * (self._width - len(cells)))
        is_ragged = np.zeros(count, dtype=bool)
        is_ragged[list(ragged)] = True
        order = np.argsort(np.argsort(is_ragged, kind="stable"))
        extra = [pa.array(cells, pa.string()) for cells in zip(*mended, strict=True)]
        return [pa.concat_arrays(pair).take(order) for pair in zip(columns, extra, strict=True)]
