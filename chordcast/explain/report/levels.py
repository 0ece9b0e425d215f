"""A hierarchy's series by level, and the totals just above each."""

import pandas as pd

from chordcast.hierarchy.structure import Structure
from chordcast.pipeline.results import Outcome


def hierarchy_rows(outcome: Outcome) -> pd.DataFrame:
    """By id: the `level`, its `depth`, and `parents` as pairs of an id and the key that divides it."""
    structure = Structure.parse(outcome.output.spec.options.hierarchy or "")
    ids = {
        structure.keys_in(chunk.attributes(index)): name
        for chunk in outcome.output.chunks()
        for index, name in enumerate(chunk.ids)
    }
    dividers = {has: structure.narrowest(has) for has in structure.levels}
    rows = []
    for keys in ids:
        has = tuple(key is not None for key in keys)
        parents = [(ids[(*keys[:place], None, *keys[place + 1 :])], structure.keys[place]) for place in dividers[has]]
        rows.append((structure.levels[has], sum(has), parents))
    return pd.DataFrame(rows, index=list(ids.values()), columns=["level", "depth", "parents"])
