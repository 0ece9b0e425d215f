"""From every series' own forecast to one joint distribution in which the levels add up."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from chordcast.arrays import FloatArray
from chordcast.hierarchy import draws
from chordcast.hierarchy.base import NEW, STAND_IN, Base
from chordcast.hierarchy.dependence import loadings_for
from chordcast.hierarchy.means import Bounds, Evidence, blended
from chordcast.hierarchy.quantiles import SCORES, grid_probabilities, mean_of, moved, restored, slope_of, variance_of
from chordcast.hierarchy.tree import Tree
from chordcast.planning.spreading import Adjustments

_MOST_DRAWS_HELD = 6_000_000
_STAND_IN_DOUBT = 10.0


@dataclass(frozen=True)
class Outcomes:
    """(totals, paths) of some totals, over the whole horizon."""

    rows: range
    sums: FloatArray
    peaks: FloatArray
    paths: FloatArray | None  # (totals, paths, steps)
    rolled: FloatArray  # (totals, windows, paths)


@dataclass(frozen=True)
class Reconciled:
    """By a tree's rows. The totals' quantiles are filled in as `add_up` runs."""

    tree: Tree
    seed: int
    mean: FloatArray
    grid: FloatArray
    loadings: FloatArray  # of the bottom series
    bounds: tuple[FloatArray, FloatArray]  # (bottom series, steps)
    note: str
    system: FloatArray | None  # the means before any override

    def add_up(self, count: int, keeps_paths: bool, windows: FloatArray) -> Iterator[Outcomes]:
        """One step at a time, so that the bottom series' paths are never held. `windows` is (sums, steps)."""
        tree, horizon, held = self.tree, self.mean.shape[1], max(count, draws.FEWEST_DRAWS)
        size = max(_MOST_DRAWS_HELD // (held * (len(windows) + (horizon if keeps_paths else 1))), 1)
        shocks, shares = draws.Shocks(self.seed, horizon, count), draws.band_shares(horizon)
        for start in range(0, tree.total_count, size):
            rows = range(start, min(start + size, tree.total_count))
            sums, peaks = np.zeros((len(rows), count)), np.full((len(rows), count), -np.inf)
            paths = np.zeros((len(rows), count, horizon)) if keeps_paths else None
            rolled = np.zeros((len(rows), len(windows), count))
            for step, shock in enumerate(shocks.by_step()):
                bounds = (bound[:, step] for bound in self.bounds)
                grid = restored(self.mean[tree.bottom, step], self.grid[tree.bottom, step], *bounds)
                drawn = draws.summed_draws(tree, rows, grid, self.loadings, shares[step], shock, shocks.signs)
                sums += drawn[:, :count]
                for window in np.flatnonzero(windows[:, step]):
                    rolled[:, window] += windows[window, step] * drawn[:, :count]
                np.maximum(peaks, drawn[:, :count], out=peaks)
                if paths is not None:
                    paths[:, :, step] = drawn[:, :count]
                self.grid[start : rows.stop, step] = _quantiles(drawn) - self.mean[start : rows.stop, step, None]
            yield Outcomes(rows, sums, peaks, paths, rolled)


class Terms(NamedTuple):
    """What holds for the bottom series once they are reconciled."""

    bounds: Bounds | None = None
    inherited: FloatArray | float = 0.0  # (series, 1) the share of each forecast that its own history doesn't show
    overrides: Callable[[FloatArray, FloatArray, FloatArray], Adjustments] | None = None  # from means and bounds


def reconcile(tree: Tree, base: Base, way: str, seed: int, terms: Terms) -> Reconciled:
    """It takes over `base.grid`, which can be large."""
    bottom, steps, is_fixed = tree.bottom, range(base.mean.shape[1]), base.state >= NEW
    variances = np.column_stack([variance_of(base.grid[:, step].astype(float)) for step in steps])
    doubt = np.where(base.state == STAND_IN, _STAND_IN_DOUBT, 1)
    skews = -base.grid[:, :, len(SCORES) // 2].mean(axis=1, dtype=float)
    evidence = Evidence(base.errors, variances.mean(axis=1) * doubt, skews, base.usual, is_fixed)
    reconciler, note = blended(way, tree, evidence, base.spreads)
    # What is sure to be zero stays so: a closed day, a series that has ended, a product before its launch.
    is_zero = (base.mean[bottom] == 0) & (variances[bottom] == 0)
    lowest, highest = (np.where(is_zero, 0, bound[bottom, None]) for bound in (base.lowest, base.highest))
    bounds = tuple(np.where(is_fixed[bottom, None], 0, bound) for bound in (lowest, highest))
    known = base.mean * ~is_fixed[:, None]
    known[bottom] *= 1 - terms.inherited
    parts = np.clip(reconciler(known, bounds), *bounds) + terms.inherited * base.mean[bottom]
    parts = np.where(is_fixed[bottom, None], base.mean[bottom], parts.clip(lowest, highest))

    grid, slopes = base.grid, np.zeros(parts.shape)
    wanted = (variances * ~is_fixed[:, None])[: tree.total_count]
    wanted += tree.summing @ (variances * is_fixed[:, None])[bottom]
    for step in steps:
        own = restored(base.mean[bottom, step], grid[bottom, step], lowest[:, step], highest[:, step])
        own = moved(own, parts[:, step], lowest[:, step], highest[:, step])
        if terms.bounds:
            floors, caps = lowest[:, step], highest[:, step] = terms.bounds[0][:, step], terms.bounds[1][:, step]
            own, free = np.clip(own, floors[:, None], caps[:, None]), own
            parts[:, step] = np.clip(parts[:, step] + mean_of(own - free), floors, caps)
        own -= parts[:, step, None]
        grid[bottom, step], slopes[:, step] = own, slope_of(own)
        # The skew of a part's own errors adds to a total's, and no loading can take it out.
        skewed = tree.summing @ np.maximum(variance_of(own) - slopes[:, step] ** 2, 0)
        wanted[:, step] = np.maximum(wanted[:, step] - skewed, wanted[:, step] / 4)
    loadings = loadings_for(tree, base.errors, slopes, wanted, seed)
    system = None
    if terms.overrides:
        highest = np.where(is_zero & (highest == 0) & (terms.bounds is None), base.highest[bottom, None], highest)
        system, change = tree.summed(parts), terms.overrides(parts, lowest, highest)
        parts = change.means
        grid[bottom] *= change.scales[..., None].astype(grid.dtype)
    return Reconciled(tree, seed, tree.summed(parts), grid, loadings, (lowest, highest), note, system)


def _quantiles(drawn: FloatArray) -> FloatArray:
    """At the quantiles. It sorts its argument."""
    drawn.sort(axis=1)
    places = np.clip(grid_probabilities() * drawn.shape[1] - 0.5, 0, drawn.shape[1] - 1 - 1e-9)
    below = places.astype(int)
    found: FloatArray = drawn[:, below] + (places - below) * (drawn[:, below + 1] - drawn[:, below])
    return found
