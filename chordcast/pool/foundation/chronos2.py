"""Chronos-2 (Ansari et al., 2025): a transformer encoder over patches, with attention along time and across a group.

A group is an array of (rows, history + horizon): the targets and their covariates, with NaN for whatever is unknown.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from safetensors.numpy import load_file
from tqdm import tqdm

from chordcast.arrays import FloatArray, Json
from chordcast.pool.foundation import runtime
from chordcast.pool.foundation.checkpoints import WEIGHTS, Checkpoint
from chordcast.pool.foundation.graph import Graph, Precision

_GRAPH_VERSION = 1
_BATCH_TOKENS = 400  # enough to pay for reading the weights, and few enough for the processor's cache
_HIDDEN = -1e30  # added to the attention that a patch with no value would get
_LEAST_SPREAD = 1e-5
_UNROLLED = np.arange(1, 10) / 10


class Chronos2:
    def __init__(self, checkpoint: Checkpoint, precision: Precision) -> None:
        self._config = checkpoint.config
        self._own = self._config["chronos_config"]
        self.probabilities, self.longest_context = np.array(self._own["quantiles"]), self._own["context_length"]
        self._patch = self._own["input_patch_size"]
        self._sessions = {
            is_group: runtime.session(
                f"chronos2-{_GRAPH_VERSION}-{checkpoint.revision}-{precision}-{'groups' if is_group else 'alone'}",
                partial(_model, checkpoint, precision, is_group),
            )
            for is_group in (False, True)
        }

    def quantiles(self, groups: Sequence[FloatArray], horizon: int) -> list[FloatArray]:
        """(rows, probabilities, horizon) for each group. Only groups of one shape share a batch, so none is padded."""
        if horizon > (reach := self._own["max_output_patches"] * self._patch):
            return [self._unrolled(group, horizon, reach) for group in groups]
        by_shape, found = defaultdict(list), dict[int, FloatArray]()
        for place, group in enumerate(groups):
            patches = -(-min(group.shape[1] - horizon, self.longest_context) // self._patch)
            by_shape[len(group), patches].append(place)
        for (rows, patches), places in by_shape.items():
            tokens = len(places) * rows * (patches + 2 + horizon // self._patch)
            for some in np.array_split(places, min(-(-tokens // _BATCH_TOKENS), len(places))):
                found |= zip(some, self._batch([groups[place] for place in some], patches, horizon), strict=True)
        return [found[place] for place in range(len(groups))]

    def _batch(self, groups: list[FloatArray], patches: int, horizon: int) -> FloatArray:
        size, ahead = self._patch, -(-horizon // self._patch)
        values = np.full((len(groups), len(groups[0]), (patches + ahead) * size), np.nan)
        for own, group in zip(values[..., : patches * size + horizon], groups, strict=True):
            kept = group[:, -horizon - self.longest_context :]
            own[:, -kept.shape[1] :] = kept
        past = values[..., : patches * size]
        counts = np.maximum(np.isfinite(past).sum(axis=2, keepdims=True), 1)
        centres = np.nansum(past, axis=2, keepdims=True) / counts
        spreads = np.sqrt(np.nansum((past - centres) ** 2, axis=2, keepdims=True) / counts)
        spreads[spreads == 0] = _LEAST_SPREAD
        scaled = (
            np.arcsinh((values - centres) / spreads) if self._own.get("use_arcsinh") else (values - centres) / spreads
        )
        times = np.arange(-patches * size, ahead * size) / (
            self._own.get("time_encoding_scale") or self.longest_context
        )
        parts = np.broadcast_arrays(times, np.nan_to_num(scaled), np.isfinite(scaled))
        tokens = np.concatenate([part.reshape(*values.shape[:2], -1, size) for part in parts], axis=3, dtype=np.float32)
        masks = np.zeros((*values.shape[:2], patches + 1 + ahead), np.float32)
        masks[..., :patches][~tokens[:, :, :patches, 2 * size :].any(axis=3)] = _HIDDEN
        width = self._config["d_kv"]
        theta = self._config.get("rope_theta") or self._config["rope_parameters"]["rope_theta"]
        angles = np.outer(np.arange(masks.shape[2]), theta ** (-np.arange(0, width, 2) / width))[:, None]
        given = {"past": tokens[:, :, :patches], "future": tokens[:, :, patches:], "masks": masks}
        given |= {"cos": np.tile(np.cos(angles), 2), "sin": np.concatenate([-np.sin(angles), np.sin(angles)], axis=2)}
        session = self._sessions[values.shape[1] > 1]
        (answer,) = session.run(None, {name: np.ascontiguousarray(each, np.float32) for name, each in given.items()})
        answer = answer.astype(float).reshape(*values.shape[:2], ahead, -1, size).swapaxes(2, 3)
        answer = answer.reshape(*answer.shape[:3], -1)[..., :horizon]
        found: FloatArray = centres[..., None] + spreads[..., None] * (
            np.sinh(answer) if self._own.get("use_arcsinh") else answer
        )
        return found

    def _unrolled(self, group: FloatArray, horizon: int, reach: int) -> FloatArray:
        """Beyond its reach, each decile in turn is taken as what happened, and the forecasts from them are pooled."""
        origin = group.shape[1] - horizon
        weights = np.outer(_masses(_UNROLLED), _masses(self.probabilities)).ravel()
        paths, found = (
            np.repeat(group[None], len(_UNROLLED), axis=0),
            self.quantiles([group[:, : origin + reach]], reach),
        )
        for start in range(origin + reach, group.shape[1], reach):
            deciles = np.apply_along_axis(lambda own: np.interp(_UNROLLED, self.probabilities, own), 1, found[-1])
            past = paths[..., start - reach : start]
            past[:] = np.where(np.isnan(past), deciles.swapaxes(0, 1), past)
            steps = min(reach, group.shape[1] - start)
            pooled = np.concatenate(self.quantiles(list(paths[..., : start + steps]), steps), axis=1)
            found.append(np.apply_along_axis(_weighted_quantiles, 1, pooled, weights, self.probabilities))
        return np.concatenate(found, axis=2)


def _masses(probabilities: FloatArray) -> FloatArray:
    edges = np.r_[0, probabilities, 1]
    masses: FloatArray = (edges[2:] - edges[:-2]) / (edges[2:] - edges[:-2]).sum()
    return masses


def _weighted_quantiles(values: FloatArray, weights: FloatArray, probabilities: FloatArray) -> FloatArray:
    order = np.argsort(values)
    return np.interp(probabilities, np.cumsum(weights[order]), values[order])


def _model(checkpoint: Checkpoint, precision: Precision, is_group: bool) -> Any:
    graph = Graph(precision)
    output = _Encoder(graph, load_file(checkpoint.folder / WEIGHTS), checkpoint.config, is_group).output()
    return graph.finished({"past": 4, "future": 4, "masks": 3, "cos": 3, "sin": 3}, output)


class _Encoder:
    """Tokens lie flat, as (groups * rows * tokens, width), except within attention."""

    def __init__(self, graph: Graph, weights: dict[str, FloatArray], config: Json, is_group: bool) -> None:
        self._graph, self._op, self._weights, self._config, self._is_group = graph, graph.op, weights, config, is_group
        self._width, self._heads = config["d_model"], [config["num_heads"], config["d_kv"]]

    def output(self) -> str:
        op, layers = self._op, self._config["num_layers"]
        past, future = (self._embedding("input_patch_embedding", name) for name in ("past", "future"))
        shape = op("Concat", op("Shape", "masks", end=2), [1, 1], axis=0)
        separator = op("Expand", self._weights["shared.weight"][self._config.get("reg_token_id", 1)], shape)
        hidden, masks = self._flat(op("Concat", past, separator, future, axis=2)), "masks"
        for layer in tqdm(range(layers), "Converting Chronos-2, once", disable=None, leave=False):
            block = f"encoder.block.{layer}.layer"
            hidden = op("Add", hidden, self._along_time(f"{block}.0", hidden))
            if layer == layers - 1:  # Nothing reads the history's tokens after this.
                ahead = op("Neg", op("Shape", "future", start=2, end=3))
                hidden = self._flat(op("Slice", self._shaped(hidden, masks, [self._width]), ahead, [2**62], [2]))
                masks = op("Slice", masks, ahead, [2**62], [2])
            hidden = op("Add", hidden, self._across_group(f"{block}.1", hidden, masks))
            first, second = (self._weights[f"{block}.2.mlp.{name}.weight"] for name in ("wi", "wo"))
            hidden = op(
                "Add", hidden, self._graph.two_layers(self._normed(f"{block}.2.layer_norm", hidden), first, second)
            )
        return self._embedding("output_patch_embedding", self._normed("encoder.final_layer_norm", hidden))

    def _embedding(self, name: str, rows: str) -> str:
        """Always in full precision."""

        def layer(part: str, given: str) -> str:
            weight, bias = (self._weights[f"{name}.{part}_layer.{kind}"] for kind in ("weight", "bias"))
            return self._op("Add", self._op("MatMul", given, weight.T), bias)

        return self._op("Add", layer("output", self._op("Relu", layer("hidden", rows))), layer("residual", rows))

    def _along_time(self, name: str, hidden: str) -> str:
        op, half = self._op, self._heads[1] // 2
        queries, keys, values = self._projections(name, hidden, "masks")

        def rotated(heads: str) -> str:
            swapped = op(
                "Concat", op("Slice", heads, [half], [2 * half], [4]), op("Slice", heads, [0], [half], [4]), axis=4
            )
            return op("Add", op("Mul", heads, "cos"), op("Mul", swapped, "sin"))

        return self._attention(
            name, rotated(queries), rotated(keys), values, op("Unsqueeze", "masks", [2, 3]), [0, 1, 3, 2, 4]
        )

    def _across_group(self, name: str, hidden: str, masks: str) -> str:
        if not self._is_group:  # A series alone attends only to itself, which is one fixed matrix.
            matrix = self._matrix(name, "o") @ self._matrix(name, "v")
            return self._graph.linear(self._normed(f"{name}.layer_norm", hidden), matrix)[0]
        by_token = self._op("Unsqueeze", self._op("Transpose", masks, perm=[0, 2, 1]), [2, 3])
        queries, keys, values = self._projections(name, hidden, masks)
        return self._attention(name, queries, keys, values, by_token, [0, 2, 3, 1, 4])

    def _projections(self, name: str, hidden: str, masks: str) -> list[str]:
        """Queries, keys and values, as (groups, rows, tokens, heads, head's width)."""
        parts = self._graph.linear(
            self._normed(f"{name}.layer_norm", hidden), *(self._matrix(name, part) for part in "qkv")
        )
        return [self._shaped(part, masks, self._heads) for part in parts]

    def _attention(self, name: str, queries: str, keys: str, values: str, masks: str, order: list[int]) -> str:
        """`order` puts the axis that is attended along next to last. Scores aren't scaled."""
        op = self._op
        queries, keys, values = (op("Transpose", each, perm=order) for each in (queries, keys, values))
        scores = op("Add", op("FusedMatMul", queries, keys, transB=1, domain="com.microsoft"), masks)
        mixed = op("Transpose", op("MatMul", op("Softmax", scores), values), perm=np.argsort(order).tolist())
        return self._graph.linear(op("Reshape", mixed, [-1, int(np.prod(self._heads))]), self._matrix(name, "o"))[0]

    def _matrix(self, name: str, part: str) -> FloatArray:
        return self._weights[f"{name}.self_attention.{part}.weight"]

    def _normed(self, name: str, hidden: str) -> str:
        gains, least = self._weights[f"{name}.weight"], self._config["layer_norm_epsilon"]
        return self._op("SimplifiedLayerNormalization", hidden, gains, axis=-1, epsilon=least)

    def _flat(self, hidden: str) -> str:
        return self._op("Reshape", hidden, [-1, self._width])

    def _shaped(self, flat: str, masks: str, last: list[int]) -> str:
        return self._op("Reshape", flat, self._op("Concat", self._op("Shape", masks), last, axis=0))
