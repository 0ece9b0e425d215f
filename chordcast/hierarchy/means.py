"""The ways to make a hierarchy's means add up, and `auto`'s blend of them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from chordcast.arrays import BoolArray, FloatArray
from chordcast.hierarchy.projection import Covariance, Projection, shrunk_covariance
from chordcast.hierarchy.tree import Tree

FROM_ABOVE = "wls that trusts totals"
_USUAL_SHARES = {FROM_ABOVE: 0.6, "wls": 0.2, "bottom-up": 0.1, "mint": 0.1}
# Parts share their biases, so their sum is less sure than their variances say. A total's is divided by its number of
# parts to this power.
_TRUST_IN_TOTALS = 1.5
_SKEW_DOUBT, _SKEW_REACH, _FACTOR_REACH = 3.0, 0.7, 3.0
_DECISIVENESS = 40.0
_OWN_VARIANCE_SHARE = 0.5

Bounds: TypeAlias = tuple[FloatArray, FloatArray]  # (bottom series, steps) the lowest and highest


class Evidence(NamedTuple):
    """By a tree's rows."""

    errors: FloatArray  # (rows, origins, steps) NaN where unknown
    variances: FloatArray  # (rows,) what each forecast expects of its own errors
    skews: FloatArray  # (rows,) how far each forecast's mean lies above its median
    usual: FloatArray  # (rows,) the mean of each history
    is_fixed: BoolArray  # (rows,) without a history, and so in no total's own forecast


def reconciler(name: str, tree: Tree, evidence: Evidence, blends: bool = False) -> Callable[..., FloatArray]:
    """From (rows, steps) forecasts, and optionally `Bounds`, to the bottom rows."""
    if name in ("bottom-up", "top-down"):
        usual = (evidence.usual * ~evidence.is_fixed)[tree.bottom]
        shares = usual / usual.sum() if usual.sum() else np.full(len(usual), 1 / len(usual))

        def simply(base: FloatArray, bounds: Bounds | None = None) -> FloatArray:
            if name == "bottom-up":
                return base[tree.bottom]
            return _shared_out(base[0], shares, bounds) if bounds else shares[:, None] * base[0]

        return simply
    projection = Projection(tree, _covariance(name, tree, evidence, blends))
    return lambda base, bounds=None: projection.within(base, *bounds) if bounds else projection(base)


def _shared_out(total: FloatArray, shares: FloatArray, bounds: Bounds) -> FloatArray:
    """What a bound keeps from one part goes to those with room, in proportion."""
    parts = np.clip(shares[:, None] * total, *bounds)
    for _ in range(20):
        left = total - parts.sum(axis=0)
        takers = np.abs(shares)[:, None] * np.where(left > 0, parts < bounds[1], parts > bounds[0])
        parts = np.clip(parts + takers * left / np.maximum(takers.sum(axis=0), 1e-300), *bounds)
    return parts


def _covariance(name: str, tree: Tree, evidence: Evidence, blends: bool) -> Covariance:
    """With `blends`, the few errors' variances are drawn toward what the forecasts expect, which rests on more."""
    if name == "ols":
        return Covariance(np.where(evidence.is_fixed, 0.0, 1.0))
    flat = evidence.errors.reshape(len(evidence.errors), -1).astype(float)
    known = ~np.isnan(flat)
    errors = np.nan_to_num(flat[:, known.any(axis=0)]) * ~evidence.is_fixed[:, None]
    squares = np.sum(errors**2, axis=1) / np.maximum(known.sum(axis=1), 1)
    variances = np.where(squares > 0, squares, evidence.variances)
    if blends:
        variances = variances ** (1 - _OWN_VARIANCE_SHARE) * evidence.variances**_OWN_VARIANCE_SHARE
    variances = variances * ~evidence.is_fixed
    if name == "mint" and errors.shape[1] > 1:
        diagonal, factors, _ = shrunk_covariance(errors)
        assert factors is not None
        return Covariance(np.where(diagonal > 0, diagonal, variances), factors, _FACTOR_REACH if blends else np.inf)
    if name == FROM_ABOVE:
        return Covariance(variances / tree.part_counts**_TRUST_IN_TOTALS)
    if not blends:
        return Covariance(variances)
    # If the tails are too heavy, they are so in every series, and all means are too high by their skew.
    return Covariance(variances, _SKEW_DOUBT * (evidence.skews * ~evidence.is_fixed)[:, None], _SKEW_REACH)


def chosen_shares(tree: Tree, evidence: Evidence, spreads: FloatArray) -> dict[str, float] | None:
    """Each way's share, by how it would have done on the holdouts that the job's method forecast. None without any.

    Forecasts that add up stay as they are, so reconciling their errors gives the errors of the reconciled forecasts.
    """
    losses = []
    for origin in range(spreads.shape[1]):
        expected = np.mean(np.nan_to_num(spreads[:, origin].astype(float)) ** 2, axis=1)
        if not expected[0] > 0:
            continue
        errors, scored = np.nan_to_num(evidence.errors[:, origin].astype(float)), expected > 0
        others = evidence._replace(errors=np.delete(evidence.errors, origin, axis=1), variances=expected)
        sizes = np.array(
            [_sizes(tree.summed(reconciler(name, tree, others, blends=True)(errors))) for name in _USUAL_SHARES]
        )
        relative = sizes / (sizes.mean(axis=0) + np.sqrt(expected) + 1e-300)
        by_level = [relative[:, rows][:, scored[rows]].mean(axis=1) for rows in tree.levels if scored[rows].any()]
        losses.append(np.mean(by_level, axis=0))
    if not losses or not (loss := np.mean(losses, axis=0)).min() > 0:
        return None
    odds = np.array(list(_USUAL_SHARES.values())) * (loss.min() / loss) ** _DECISIVENESS
    return dict(zip(_USUAL_SHARES, (odds / odds.sum()).tolist(), strict=True))


def _sizes(errors: FloatArray) -> FloatArray:
    return np.sqrt(np.mean(errors**2, axis=1))


def blended(name: str, tree: Tree, evidence: Evidence, spreads: FloatArray) -> tuple[Callable[..., FloatArray], str]:
    """The reconciler that `--reconcile` names, and what to tell the user of it."""
    if name != "auto":
        return reconciler(name, tree, evidence), f"The levels were reconciled by {name}."
    shares = chosen_shares(tree, evidence, spreads)
    ways = {way: reconciler(way, tree, evidence, blends=True) for way in _USUAL_SHARES}
    why = "as holdouts chose" if shares else "the usual blend, since the method wasn't tried on holdouts"

    def blend(base: FloatArray, bounds: Bounds | None = None) -> FloatArray:
        return np.sum([share * ways[way](base, bounds) for way, share in (shares or _USUAL_SHARES).items()], axis=0)

    return blend, f"The levels were reconciled by {_listed(shares or _USUAL_SHARES)}, {why}."


def _listed(shares: Mapping[str, float]) -> str:
    ordered = sorted(shares.items(), key=lambda pair: -pair[1])
    return ", ".join(f"{name} ({share:.0%})" for name, share in ordered if share >= 0.005)
