"""The orders page: what runs out first, what to order, and why."""

from typing import Any

import numpy as np
import pandas as pd

from chordcast.arrays import Json
from chordcast.data.faults import counted
from chordcast.explain.lookup import rows_of, with_text_ids
from chordcast.explain.report.selection import as_json, rounded, within_budget
from chordcast.explain.report.words import amount
from chordcast.ordering.item import Item
from chordcast.pipeline.order_tables import items_of
from chordcast.pipeline.results import Result, describe_replay, frame

_MOST_ITEMS, _BYTES = 3000, 3_000_000


def orders_section(result: Result, unit: str) -> Json:
    output = result.output
    orders = frame(with_text_ids(table) for table in output.tables("orders"))
    if orders.empty:
        return {"lines": [["No item could be ordered. The forecast's tab says why."]], "json": "[[]]", "aside": ""}
    orders = orders if "scenario" in orders else orders.assign(scenario="")
    orders["is_late"] = orders["runs_out"] < orders["arrives"]
    scenarios = [own for _, own in orders.groupby("scenario", sort=False)]
    ranked = [own.sort_values(["runs_out", "order"], ascending=[True, False], kind="stable") for own in scenarios]
    ids = list(dict.fromkeys(name for own in ranked for name in own["unique_id"][: _MOST_ITEMS // len(ranked)]))
    stock, wanted, items = rows_of(result, "projected_stock", ids), set(ids), dict[str, Item]()
    for chunk in output.chunks():
        if len(some := chunk.take(np.flatnonzero([name in wanted for name in chunk.ids]))):
            items |= {some.ids[index]: item for index, (item, _) in items_of(output.spec, output, some).items()}
    by_item = dict(
        iter((stock if "scenario" in stock else stock.assign(scenario="")).groupby(["unique_id", "scenario"]))
    )
    lists = []
    for own in ranked:
        rows = own[own["unique_id"].isin(wanted)].itertuples()
        entries = (
            (row.unique_id, _entry(row, items[row.unique_id], by_item[row.unique_id, row.scenario], unit))
            for row in rows
        )
        lists.append(list(within_budget(entries, _BYTES // len(ranked)).values()))
    aside = f"These are the {len(lists[0]):,} most urgent of {len(ranked[0]):,} items." * (
        len(lists[0]) < len(ranked[0])
    )
    lines = [[_summary(own), *describe_replay(output)] for own in scenarios]
    return {"lines": lines, "json": as_json(lists), "aside": aside}


def _summary(orders: pd.DataFrame) -> str:
    placed, late = orders[orders["order"] > 0], int(orders["is_late"].sum())
    said = f"Order {len(placed):,} of the {counted(len(orders), 'item')}: {amount(placed['order'].sum())} units in all."
    return said + f" {counted(late, 'item')} will probably run out before an order placed today can arrive." * (
        late > 0
    )


def _day(time: Any) -> str | None:
    return None if pd.isna(time) else str(time).removesuffix(" 00:00:00").removesuffix(".0")


def _entry(row: Any, item: Item, stock: pd.DataFrame, unit: str) -> Json:
    stock = stock[: item.window.stop]  # Later periods are the next order's.
    series = {
        name: [rounded(value, 4) for value in stock[name]]
        for name in ("arriving", "stock", "stock-lo-80", "stock-hi-80")
    }
    return {
        "id": row.unique_id,
        "cells": [rounded(row.order, 12), _day(row.runs_out), rounded(row.on_hand, 12), round(row.service_level)],
        "times": ["now", *map(_day, stock["ds"])],
        "said": _reasons(row, item, unit),
        "lead": item.lead_time,
        **series,
    }


def _reasons(row: Any, item: Item, unit: str) -> list[str]:
    if item.has_costs:
        holding, shortage = amount(item.holding_cost), amount(item.shortage_cost)
        aim = f"costs least, at {holding} a unit left each {unit} and {shortage} a unit short"
    else:
        name, target = (
            ("service level", item.service_level) if np.isnan(item.fill_rate) else ("fill rate", item.fill_rate)
        )
        aim = f"{'is the least that reaches' if row.order else 'still reaches'} a {name} of {target:g}%"
    terms = [f" in packs of {item.pack:g}"] * (item.pack not in (0, 1)) + [
        f" with a minimum of {item.minimum:g}"
    ] * bool(item.minimum)
    action = f"Order {row.order:,.10g}, to arrive for {_day(row.arrives)}." if row.order else "Order nothing."
    return [
        f"{action} That {aim}{''.join(terms)}.",
        f"Until the next order can arrive, in {counted(item.window.stop, unit)}, we expect a demand of "
        f"{amount(row.expected_demand)}. There are {amount(row.on_hand)} on hand and {amount(row.on_order)} on order. "
        f"Expect a service level of {row.service_level:.0f}%, a fill rate of {row.fill_rate:.0f}%, and a safety stock "
        f"of {amount(row.safety_stock)}.",
        *[f"It will probably run out in the {unit} of {_day(row.runs_out)}, before this order can arrive."]
        * row.is_late,
    ]
