"""Writes an ONNX graph node by node, with its weights in a file beside it."""

from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from disc.core.arrays import Weights
from disc.models.onnx import quantising

_RUNTIME_DOMAIN = "com.microsoft"
_OPSET, _IR_VERSION = 21, 10
_LARGEST_INLINE = 1024
_ALIGNMENT = 4096
_ZERO = np.uint8(128)


class Graph:
    """Values go by name. An array given in place of a name becomes a constant."""

    def __init__(self, weights: BinaryIO, weights_name: str) -> None:
        self._weights, self._weights_name = weights, weights_name
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._inputs: list[Any] = []
        self._outputs: list[Any] = []

    def input(self, name: str, kind: type, shape: list[int | str]) -> str:
        self._inputs.append(helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(np.dtype(kind)), shape))
        return name

    def output(self, name: str, shape: list[int | str] | None = None) -> str:
        self._outputs.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, shape))
        return name

    def constant(self, value: NDArray[Any]) -> str:
        name = f"constant{len(self._constants)}"
        if value.nbytes <= _LARGEST_INLINE:
            self._constants.append(numpy_helper.from_array(value, name))
            return name
        self._weights.write(bytes(-self._weights.tell() % _ALIGNMENT))
        kind = helper.np_dtype_to_tensor_dtype(value.dtype)
        tensor = TensorProto(name=name, dims=value.shape, data_type=kind, data_location=TensorProto.EXTERNAL)
        for key, fact in {
            "location": self._weights_name,
            "offset": self._weights.tell(),
            "length": value.nbytes,
        }.items():
            tensor.external_data.add(key=key, value=str(fact))
        self._weights.write(value.tobytes())
        self._constants.append(tensor)
        return name

    def add(self, operator: str, *inputs: Any, outputs: list[str] | None = None, **attributes: Any) -> str:
        """Gives the first output's name. An `operator` that starts with a dot is ONNX Runtime's own."""
        names = [each if isinstance(each, str) else self.constant(np.asarray(each)) for each in inputs]
        outputs, domain = outputs or [f"value{len(self._nodes)}"], _RUNTIME_DOMAIN if operator[0] == "." else ""
        self._nodes.append(helper.make_node(operator.lstrip("."), names, outputs, domain=domain, **attributes))
        return outputs[0]

    def rotate(self, value: str, weight: Weights) -> tuple[str, Weights]:
        """An input (rows, tokens, in) and its `weight` (out, in), turned alike, which leaves their product as it is.

        It overwrites `weight`.
        """
        width, turn = weight.shape[1], quantising.rotation(weight.shape[1])
        turned = self.add("MatMul", self.add("Reshape", value, [0, -1, len(turn)]), turn)
        for rows in quantising.in_blocks(weight):
            rows[:] = quantising.rotated(rows, turn)
        return self.add("Reshape", turned, [0, -1, width]), weight

    def linear(self, value: str, weight: Weights, bias: Weights | None, onto: str | None = None) -> str:
        """Their product in whole numbers, added `onto` another value.

        Each token has its own scale and the sums are exact, so no row's result depends on another row.
        """
        size, step = self.add("ReduceMax", self.add("Abs", value), [-1]), np.float32(1 / quantising.LEVELS)
        rounded = self.add("QuantizeLinear", self.add("Div", value, size), step, _ZERO)
        whole, scales = quantising.quantise(weight)
        product = self.add(".MatMulIntegerToFloat", rounded, whole, step, scales, _ZERO)
        result = self.add(".GatedAdd", onto, product, size) if onto else self.add("Mul", product, size)
        return result if bias is None else self.add("Add", result, bias)

    def serialised(self) -> bytes:
        graph = helper.make_graph(self._nodes, "disc", self._inputs, self._outputs, self._constants)
        opsets = [helper.make_opsetid("", _OPSET), helper.make_opsetid(_RUNTIME_DOMAIN, 1)]
        return bytes(helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION).SerializeToString())
