"""Pretrain the meta-learner of `auto`, and write its weights into the package.

    python -m scripts.pretraining.meta_learner

It learns from the last horizon of the training parts of M3 and M4, which no global member has seen, and from
generated and real series of every frequency. The local members' forecasts are cached, so new weights for `deep` need
only a short run. It needs the extras `pretraining` and `chronos`.

The foundation model's weight is learned from the generated and real series alone, since it was trained on M4.
"""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from chordcast.archive import Arrays, atomic_path
from chordcast.arrays import FloatArray, Seasons
from chordcast.learners.auto.members import FOUNDATION, Members, foundation_quantiles
from chordcast.learners.auto.meta_learner import MEMBERS, WEIGHTS_PATH, features_of, squashed
from chordcast.pool.deep.forecast import is_flat
from chordcast.pool.deep.network import shipped_network
from chordcast.pool.distributions import GaussianForecast
from chordcast.pool.fits import PoolFits
from chordcast.pool.learned.families import family_for
from chordcast.pool.learned.pretrained import WEIGHTS_FORMAT, shipped_models
from chordcast.pool.quantile_grid import LOWER, MEDIAN, PROBABILITIES, UPPER
from chordcast.pool.registry import estimated_cost, resolve_member
from chordcast.preparation.chain import Preparation
from chordcast.series import Series
from scripts.benchmarks.cache import CACHE
from scripts.benchmarks.datasets import load
from scripts.pretraining.deep.corpus import Corpus
from scripts.pretraining.deep.generated import drawn_series
from scripts.pretraining.deep.shapes import Dice

_COUNTS = {
    **{"m4_yearly": 4000, "m3-yearly": 645, "m4_quarterly": 4000, "m3-quarterly": 400},
    **{"m4_monthly_subset": 1000, "m4_monthly_short": 700, "m3-monthly": 700},
    **{"m4_weekly": 359, "m4_daily_subset": 200, "m4_hourly": 100, "coarse": 600, "fine": 2200, "corpus": 1600},
    **{"new": 1500, "lines": 500},
}
_LOCAL = MEMBERS[MEMBERS.index("naive") :]
_DEAREST_SECONDS = 0.02  # a member that would cost more isn't tried, and so never wins
_PRICE_OF_A_SECOND = 2.0  # in shares of the loss, for all the weight
_STEPS, _HIDDEN, _SAMPLE = 6, 16, 500
_ROUNDS, _RATE, _DECAY, _GATE_DECAY = 1500, 0.015, 1e-4, 0.003
_PRICE_OF_SURENESS = 0.002  # of the weights' entropy, which keeps a member from dying out early in training


class Case(NamedTuple):
    y: FloatArray  # prepared, with NaN where unknown
    values: FloatArray
    seasons: Seasons
    lowest: float
    actuals: FloatArray
    local: dict[str, FloatArray]  # each local member's points, where it was tried and didn't fail


def cases(source: str) -> Iterator[Case]:
    preparation = Preparation(is_automatic=True)
    for y, seasons, horizon in _histories(source):
        if len(y) < horizon + 2 or np.isnan(y[-horizon - 1]) or np.isnan(y[-horizon:]).all():
            continue
        prepared = preparation(Series.of("", y[:-horizon], seasons, horizon))
        series, actuals = prepared.series, prepared.simplified(y[-horizon:])
        if not is_flat(series) and np.isfinite(actuals).any():
            fits = PoolFits.of(series, 0)
            tried = {name: fits[name].mean for name in _LOCAL if _cost(name, series) <= _DEAREST_SECONDS}
            local = {name: mean for name, mean in tried.items() if name not in fits.failures}
            yield Case(series.known, series.values, series.seasons, series.lowest, actuals, local)


def _histories(source: str) -> Iterator[tuple[FloatArray, Seasons, int]]:
    dice = Dice(np.random.default_rng(list(_COUNTS).index(source) + 1000))
    if source[0] == "m":
        dataset = load(source)
        for index in dice.random.permutation(len(dataset.train))[: _COUNTS[source]]:
            yield dataset.train.series(index), dataset.train.seasons, dataset.horizon
        return
    corpus = Corpus() if source == "corpus" else None
    for _ in range(_COUNTS[source]):
        y, (short, long, months), _ = (
            corpus.draw(dice, False) if corpus else drawn_series(dice, source in ("coarse", "lines"))
        )
        seasons = tuple(season for season in (short, 0 if months else long) if season > 1)
        horizon = (
            int(4 + short * dice.between(0.5, 1.2))
            if months
            else int(dice.size(6, 30) if short <= 7 else short * dice.size(1, 3))
        )
        y = y[: int(len(y) * dice.between(0.4, 1))]
        if source == "lines" and np.nanstd(y) > 0:  # The generator's own trends are all in logs.
            line = np.linspace(0, dice.size(3, 100) * dice.random.choice([-1, 1]), len(y))
            y = np.maximum(
                (y - np.nanmean(y)) / np.nanstd(y) + line - line.min() + np.ptp(line) * dice.between(-0.2, 0.6), 0
            )
        if source == "new":
            y = y[-horizon - int(dice.size(2, 30)) :]
        is_young = not months and dice.chance(0.35)  # or every short history would be a monthly or coarser one
        yield y[-int(horizon * dice.size(2.5, 10)) :] if is_young else y, seasons, horizon


def _cost(name: str, series: Series) -> float:
    return estimated_cost(resolve_member(name), len(series), series.seasons)


def table_of(source: str) -> Arrays:
    """Each case's features, each member's quantiles and cost, and the actuals, in units of the network's error."""
    if not (path := CACHE / "pretraining" / "meta" / f"{source}.json").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as temporary:
            temporary.write_text(json.dumps(list(cases(source)), default=lambda array: array.tolist()))
    rows = []
    for y, values, seasons, lowest, actuals, local in json.loads(path.read_text()):
        case = Case(np.array(y), np.array(values), tuple(seasons), lowest, np.array(actuals), local)
        series = Series.of("", case.y, case.seasons, len(case.actuals), floor=case.lowest)
        series = series.forgetting(~series.observed, case.values)
        members = Members(shipped_network(), shipped_models(family_for(case.seasons, series.horizon)), case.seasons)
        (fits,) = members.of_batch([PoolFits.of(series, 0)])
        for name in _LOCAL:
            mean = np.array(case.local.get(name, np.full(series.horizon, series.values[-1])))
            fits.preload(name, GaussianForecast(mean, np.zeros(0), 0.0, np.ones(series.horizon)))
        deep, known = members.quantiles(fits, "deep"), np.flatnonzero(np.isfinite(case.actuals))
        grids = np.array([deep if (grid := members.quantiles(fits, name)) is None else grid for name in MEMBERS])
        steps = known[((np.arange(_STEPS) + 0.5) / _STEPS * len(known)).astype(int)]
        centre, width = grids[0, MEDIAN, steps], np.mean(grids[0, UPPER] - grids[0, LOWER])
        if (unit := width + 0.3 * np.abs(case.actuals[steps] - centre).mean()) > 1e-9 * np.abs(centre).max():
            costs = [0, *(min(_cost(name, series), _DEAREST_SECONDS) for name in MEMBERS[1:])]
            other = None if source[0] == "m" else foundation_quantiles(fits)
            parts = grids, case.actuals, np.nan * grids[0] if other is None else other
            rows.append((features_of(series), costs, *((part[..., steps] - centre) / unit for part in parts)))
    names = "features", "costs", "grids", "actuals", FOUNDATION
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def trained(table: Arrays) -> Arrays:
    """On the quantile loss of the combination as it is served, plus a price on the members' time."""
    import torch

    torch.manual_seed(0)
    inputs = squashed(table["features"])
    centre, scale = inputs.mean(axis=0), inputs.std(axis=0)
    parts = (
        ((inputs - centre) / scale).clip(-4, 4),
        table["grids"],
        table["actuals"],
        table["costs"],
        PROBABILITIES[:, None],
    )
    x, grids, actuals, costs, levels = (torch.tensor(part, dtype=torch.float32) for part in parts)
    first, last = torch.nn.Linear(x.shape[1], _HIDDEN), torch.nn.Linear(_HIDDEN, len(MEMBERS))
    last.bias.data = torch.tensor([2.0 * (name == "deep") for name in MEMBERS])
    optimiser = torch.optim.Adam([*first.parameters(), *last.parameters()])
    for step in range(_ROUNDS):
        optimiser.param_groups[0]["lr"] = _RATE * (1 - step / _ROUNDS)
        rows = torch.randint(len(x), (2048,))
        weights = last(first(x[rows]).tanh()).softmax(1)
        misses = actuals[rows, None] - torch.einsum("sm,smph->sph", weights, grids[rows])
        loss = torch.maximum(levels * misses, (levels - 1) * misses).mean().log()
        loss += _PRICE_OF_A_SECOND * (weights * costs[rows]).sum(1).mean()
        loss += _PRICE_OF_SURENESS * (weights * (weights + 1e-9).log()).sum(1).mean()
        optimiser.zero_grad()
        (loss + _DECAY * (first.weight.square().sum() + last.weight.square().sum())).backward()
        optimiser.step()
    layers = {
        name: torch.vstack([layer.weight.T, layer.bias]).detach().double().numpy()
        for name, layer in (("first", first), ("last", last))
    }
    sample = table["features"][np.random.default_rng(0).permutation(len(x))[:_SAMPLE]]
    ours = torch.einsum("sm,smph->sph", last(first(x).tanh()).softmax(1), grids).detach().numpy()
    gate = _gate(parts[0], ours, table[FOUNDATION], table["actuals"])
    return layers | {"centre": centre, "scale": scale, "gate": gate, "features": sample.astype(np.float32)}


def _gate(inputs: FloatArray, ours: FloatArray, theirs: FloatArray, actuals: FloatArray) -> FloatArray:
    """The network learned from these very sources, which flatters it. So the odds are then made even on average."""
    from scipy.optimize import minimize
    from scipy.special import expit

    tried = np.isfinite(theirs).all(axis=(1, 2))
    inputs, ours, moves = np.c_[inputs, np.ones(len(inputs))][tried], ours[tried], (theirs - ours)[tried].clip(-5, 5)

    def penalised(gate: FloatArray) -> tuple[float, FloatArray]:
        shares, held = expit(inputs @ gate), np.r_[gate[:-1], 0]
        misses = ours + shares[:, None, None] * moves - actuals[tried, None]
        slopes = (misses > 0) - PROBABILITIES[:, None]
        loss, gradient = np.sum(slopes * misses), (np.sum(slopes * moves, axis=(1, 2)) * shares * (1 - shares)) @ inputs
        return np.log(loss) + _GATE_DECAY * held @ held, gradient / loss + 2 * _GATE_DECAY * held

    gate = minimize(penalised, np.zeros(inputs.shape[1]), jac=True).x
    return np.r_[gate[:-1], -np.median(inputs[:, :-1] @ gate[:-1])]


def main() -> None:
    with threadpool_limits(1), np.errstate(all="ignore"):
        tables = [table_of(source) for source in _COUNTS]
        arrays = trained({name: np.concatenate([table[name] for table in tables]) for name in tables[0]})
    WEIGHTS_PATH.write_bytes(WEIGHTS_FORMAT.pack({"members": MEMBERS}, arrays))


if __name__ == "__main__":
    main()
