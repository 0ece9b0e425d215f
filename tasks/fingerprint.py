"""What makes two requests the same: their options, artifacts and series, however these were named or cut.

A reading option counts by what it made of the series, which hold their covariates and their future table too.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator

import numpy as np

from chordcast.data.collection import Collection
from chordcast.pipeline.submission import Submission

_BLOCK_POINTS = 1_000_000


def fingerprint(submission: Submission) -> str:
    request = submission.spec.to_json()
    request["notes"] = None
    request["options"] |= {"chunk_size": None}
    request["info"] |= {"name": None, "notes": None}
    request["artifacts"] = {name: hashlib.sha256(value).hexdigest() for name, value in submission.artifacts.items()}
    digest = hashlib.sha256(json.dumps(request, sort_keys=True).encode())
    for block in _blocks(submission.chunks()):
        digest.update(block.to_bytes())
    return digest.hexdigest()


def _blocks(chunks: Iterable[Collection]) -> Iterator[Collection]:
    """The same series, cut at places that depend on their lengths alone."""
    parts: list[Collection] = []
    points = current = 0
    for chunk in chunks:
        ends = points + np.cumsum(chunk.lengths)
        numbers, points = ends // _BLOCK_POINTS, int(ends[-1])
        for number in np.unique(numbers):
            if parts and number != current:
                yield Collection.concat(parts)
                parts = []
            parts.append(chunk.take(numbers == number))
            current = number
    if parts:
        yield Collection.concat(parts)
