"""Seeds that depend on what is computed, never on where or in what order."""

import hashlib


def stable_seed(*parts: object) -> int:
    """A 63-bit number from the parts' text, the same in every process."""
    text = "\x1f".join(str(part) for part in parts)
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest()) >> 1


def lottery_number(series_id: str, seed: int) -> float:
    """A number in [0, 1) for drawing samples of series that don't depend on row order or chunking."""
    return stable_seed("sample", series_id, seed) / 2**63
