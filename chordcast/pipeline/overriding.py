"""`--overrides` outside a hierarchy: a first stage forecasts their series, and its callback spreads them."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pyarrow as pa

from chordcast.data.collection import Collection
from chordcast.pipeline.forecasting import in_batches, job_method, members_of
from chordcast.pipeline.intake import Intake
from chordcast.pipeline.methods import Method
from chordcast.pipeline.planned import ADJUSTMENTS_ARTIFACT, OVERRIDES_ARTIFACT
from chordcast.pipeline.stage import JobSpec, Stage, Workspace
from chordcast.planning.overrides import Overrides
from chordcast.planning.spreading import Forecasts, spread
from chordcast.preparation.bounds import bounds_ahead
from chordcast.tables import Tables, block_column, column_block, table_to_bytes

_STAGE = "system"
_parsed = lru_cache(maxsize=1)(Overrides.from_bytes)


def overriding_stage(spec: JobSpec) -> Stage:
    own = _SystemForecasts(spec)
    return Stage(_STAGE, "forecast", own, own.adjustments, (_STAGE,))


@dataclass
class _SystemForecasts:
    spec: JobSpec
    _loaded: tuple[Method, Intake, dict[str, int]] | None = field(default=None, init=False)

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.spec.info.scenarios) or 1, len(Forecasts._fields), self.spec.options.horizon

    def __call__(self, chunk: Collection, workspace: Workspace) -> Tables:
        if self._loaded is None:
            method, ids = job_method(self.spec, workspace), _parsed(workspace.artifact(OVERRIDES_ARTIFACT)).ids
            intake = Intake.of(self.spec, workspace, method.preparation.named)
            self._loaded = method, intake, {name: place for place, name in enumerate(ids)}
        method, intake, places = self._loaded
        chunk, found = chunk.take(np.flatnonzero([name in places for name in chunk.ids])), {}
        for index, predictions in in_batches(method, members_of([method]), intake, chunk, workspace):
            try:
                with np.errstate(all="ignore"):
                    rows = []
                    for scenario, each in enumerate(predictions()):
                        delay = chunk.delay(index, scenario)  # before which a new product is held at zero
                        bounds = (np.r_[np.zeros(delay), own][: len(own)] for own in bounds_ahead(each.prepared.given))
                        rows.append([each.point, each.distribution.mean, *bounds])
                found[places[chunk.ids[index]]] = np.broadcast_to(rows, self._shape)
            except Exception:  # The last stage reports it.
                continue
        return (
            {"rows": pa.table({"place": list(found), "block": block_column(np.array(list(found.values())))})}
            if found
            else {}
        )

    def adjustments(self, workspace: Workspace) -> dict[str, bytes]:
        overrides = _parsed(workspace.artifact(OVERRIDES_ARTIFACT))
        system = np.zeros((len(overrides.ids), *self._shape))
        for table in workspace.outputs(_STAGE, "rows"):
            system[table["place"].to_numpy()] = column_block(table["block"], *self._shape)
        found = np.array([spread(overrides, Forecasts(*each)) for each in np.moveaxis(system, 0, 2)])
        table = pa.table(
            {"unique_id": pa.array(overrides.ids, pa.string()), "block": block_column(np.moveaxis(found, 2, 0))}
        )
        return {ADJUSTMENTS_ARTIFACT: table_to_bytes(table)}
