"""Writing an ONNX graph node by node, with matrix products in 8 bits."""

from typing import Any, Literal, TypeAlias

import numpy as np
from onnx import ModelProto, TensorProto, helper, numpy_helper

from chordcast.arrays import FloatArray

# Unsigned weights give the same numbers as signed ones, more slowly, and never saturate.
Precision: TypeAlias = Literal["float32", "int8", "uint8"]
Value: TypeAlias = str | np.ndarray | list[int] | float  # a node's output, or a constant
_TINY = 1e-20


class Graph:
    def __init__(self, precision: Precision) -> None:
        self.precision = precision
        self._nodes: list[Any] = []
        self._constants: list[TensorProto] = []

    def op(self, kind: str, *inputs: Value, **attributes: Any) -> str:
        name = f"{kind}{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, [self._named(each) for each in inputs], [name], **attributes))
        return name

    def linear(self, rows: str, *matrices: FloatArray) -> list[str]:
        """(rows, inputs) times each (outputs, inputs) matrix."""
        if self.precision == "float32":
            return [self.op("MatMul", rows, matrix.T) for matrix in matrices]
        whole, scales = self._signed(rows)
        return [self.op("Mul", self._product(whole, 128, matrix), scales) for matrix in matrices]

    def two_layers(self, rows: str, first: FloatArray, second: FloatArray) -> str:
        """With a rectifier between them."""
        if self.precision == "float32":
            return self.op("MatMul", self.op("Relu", self.op("MatMul", rows, first.T)), second.T)
        whole, scales = self._signed(rows)
        hidden = self._product(whole, 128, first)
        # Rounding to unsigned bytes is the rectifier, and the rows' scales pass through it.
        whole, more = self._rounded(hidden, self.op("Max", self.op("ReduceMax", hidden, [1]), 0.0), 255, None)
        return self.op("Mul", self._product(whole, 0, second), self.op("Mul", scales, more))

    def finished(self, inputs: dict[str, int], output: str) -> ModelProto:
        """`inputs` gives each one's number of axes."""
        given = [helper.make_tensor_value_info(name, TensorProto.FLOAT, [None] * axes) for name, axes in inputs.items()]
        outputs = [helper.make_tensor_value_info(output, TensorProto.FLOAT, None)]
        opsets = [helper.make_opsetid("", 20), helper.make_opsetid("com.microsoft", 1)]
        graph = helper.make_graph(self._nodes, "model", given, outputs, self._constants)
        return helper.make_model(graph, opset_imports=opsets, ir_version=9)

    def _signed(self, rows: str) -> tuple[str, str]:
        return self._rounded(rows, self.op("ReduceMax", self.op("Abs", rows), [1]), 127, 128)

    def _rounded(self, rows: str, largest: str, steps: int, zero: int | None) -> tuple[str, str]:
        """Each row by its own largest value, so that its numbers don't depend on the other rows."""
        scales = self.op("Add", self.op("Mul", largest, 1 / steps), _TINY)
        flat = self.op("Reshape", scales, [-1])
        zeros = [self.op("Expand", np.array(zero, np.uint8), self.op("Shape", flat))] if zero else []
        return self.op("QuantizeLinear", rows, flat, *zeros, axis=0), scales

    def _product(self, whole: str, zero: int, matrix: FloatArray) -> str:
        scales = np.abs(matrix).max(axis=1) / 127 + _TINY
        shift = 128 * (self.precision == "uint8")
        weights = (np.round(matrix / scales[:, None]).T + shift).astype(self.precision)
        zeros = np.array(zero, np.uint8), np.array(shift, self.precision)
        return self.op("MatMulIntegerToFloat", whole, weights, 1.0, scales, *zeros, domain="com.microsoft")

    def _named(self, value: Value) -> str:
        if isinstance(value, str):
            return value
        array = np.asarray(value)
        array = array.astype(np.float32) if array.dtype.kind == "f" else array
        self._constants.append(numpy_helper.from_array(array.copy("C"), f"constant{len(self._constants)}"))
        return str(self._constants[-1].name)
