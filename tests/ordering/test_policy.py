"""Orders on paths of known demand, against the formulas and an exact dynamic programme."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from chordcast.ordering.item import Item
from chordcast.ordering.policy import best_order
from chordcast.ordering.replay import played

NONE = np.zeros(0)


def poisson(mean, periods=24, paths=4000):
    return np.random.default_rng(0).poisson(mean, (paths, periods)).astype(float)


@pytest.mark.parametrize("mean", [0.5, 5, 40])
@pytest.mark.parametrize("backorders", [False, True])
def test_with_no_lead_time_it_is_the_newsvendor(mean, backorders):
    item = Item(0, NONE, holding_cost=1, shortage_cost=9, pack=1, backorders=backorders)
    assert best_order(item, poisson(mean)) == pytest.approx(stats.poisson.ppf(0.9, mean), abs=mean > 1)


@pytest.mark.parametrize("lead_time", [0, 2, 5])
@pytest.mark.parametrize("target", [{"service_level": 90}, {"holding_cost": 1, "shortage_cost": 9}])
def test_with_backorders_it_orders_up_to_the_base_stock(lead_time, target):
    demand = np.random.default_rng(0).normal(100, 20, (4000, 24))
    item = Item(30, np.array([40.0]), lead_time, backorders=True, **target)
    level = stats.norm.ppf(0.9, 100 * (lead_time + 1), 20 * (lead_time + 1) ** 0.5)
    assert best_order(item, demand) + 70 == pytest.approx(level, rel=0.015)


def test_a_fill_rate_follows_the_normal_loss_function():
    order = best_order(Item(0, NONE, fill_rate=98), np.random.default_rng(0).normal(100, 20, (4000, 1)))
    score = (order - 100) / 20
    assert 20 * (stats.norm.pdf(score) - score * stats.norm.sf(score)) == pytest.approx(2, rel=0.08)


def average_cost(mean, shortage, lead_time, most, orders_in):
    """For lost sales and a holding cost of 1, by value iteration over the stock and the open orders."""
    states = [each for each in itertools.product(range(most + 1), repeat=lead_time) if sum(each) <= most]
    places, sold = {state: place for place, state in enumerate(states)}, np.arange(60)
    chances = stats.poisson.pmf(sold, mean)
    pairs = [(state, order) for state in states for order in orders_in(state) if sum(state) + order <= most]
    moves, costs = np.zeros((len(pairs), len(states))), np.zeros(len(pairs))
    for row, ((stock, *due), order) in enumerate(pairs):
        due, left = [*due, order], np.maximum(stock - sold, 0)
        costs[row] = chances @ (left + shortage * np.maximum(sold - stock, 0))
        np.add.at(moves[row], [places[(each + due[0], *due[1:])] for each in left], chances)
    firsts, values = np.unique([places[state] for state, _ in pairs], return_index=True)[1], np.zeros(len(states))
    for _ in range(300):
        values, before = (values + np.minimum.reduceat(costs + moves @ values, firsts)) / 2, values
    return 2 * (values - before).mean()


@pytest.mark.parametrize(
    ("mean", "shortage", "lead_time", "most"),
    [(5, 4, 1, 22), (5, 4, 2, 26), (5, 19, 2, 30), (2, 4, 3, 15), (0.3, 5, 2, 6)],
)
def test_lost_sales_cost_within_two_percent_of_the_optimum(mean, shortage, lead_time, most):
    item, demand = Item(0, NONE, lead_time, holding_cost=1, shortage_cost=shortage, pack=1), poisson(mean, paths=1000)

    def ours(state):
        order = best_order(replace(item, on_hand=state[0], arriving=np.array([0, *state[1:]], float)), demand)
        return [min(int(order), most - sum(state))]

    least = average_cost(mean, shortage, lead_time, most, lambda state: range(most + 1))
    assert least - 1e-6 <= average_cost(mean, shortage, lead_time, most, ours) <= 1.02 * least


@pytest.mark.parametrize("backorders", [False, True])
@pytest.mark.parametrize(("lead_time", "review_period"), [(0, 1), (3, 1), (8, 2)])
@pytest.mark.parametrize("target", ["service_level", "fill_rate"])
def test_a_long_replay_meets_its_target(target, lead_time, review_period, backorders):
    random = np.random.default_rng(1)
    paths, demand = random.gamma(4, 10, (1000, 10)), random.gamma(4, 10, 3000)
    item = Item(200, NONE, lead_time, review_period, backorders=backorders, **{target: 95})
    record = played(item, demand, lambda now, period: best_order(now, paths))
    assert getattr(record, target) == pytest.approx(95, abs=2)


def test_a_seller_too_slow_to_repay_its_stock_gets_none_unless_a_rush_is_coming():
    item, slow = Item(0, NONE, 2, holding_cost=0.2, shortage_cost=1, pack=1), poisson(0.2)
    assert best_order(item, slow * (np.arange(24) < 3)) == 0
    assert best_order(item, poisson(np.where(np.arange(24) < 2, 0.2, 30))) > 30


@pytest.mark.parametrize("target", [{"service_level": 95}, {"fill_rate": 95}, {"holding_cost": 1, "shortage_cost": 9}])
def test_an_order_is_whole_packs_and_nothing_or_the_minimum(target):
    orders = {best_order(Item(stock, NONE, 1, pack=6, minimum=20, **target), poisson(15)) for stock in range(0, 60, 4)}
    assert 0 in orders and min(orders - {0}) == 24 and not any(order % 6 for order in orders)
