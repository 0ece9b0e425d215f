"""The size of a text file's rows, past which it is refused before any time is spent on it."""

from chordcast.errors import DataError

MOST_COLUMNS = 50_000
LONGEST_LINE = 8 << 20
_REMEDY = "Save it with one row an observation, as in unique_id,ds,y."


def check_width(name: str, width: int) -> None:
    if width > MOST_COLUMNS:
        raise DataError(f"{name} has {width:,} columns, and the limit is {MOST_COLUMNS:,}. {_REMEDY}")


def checked_lines(chunk: bytes, name: str) -> bytes:
    """A line that is too long covers one of the places probed."""
    for place in range(LONGEST_LINE, len(chunk), LONGEST_LINE):
        length = (chunk.find(b"\n", place) + 1 or len(chunk)) - chunk.rfind(b"\n", 0, place) - 1
        if length > LONGEST_LINE:
            raise DataError(
                f"{name} has a line of {length / 2**20:.0f} MB, and the limit is {LONGEST_LINE >> 20} MB. {_REMEDY}"
            )
    return chunk
