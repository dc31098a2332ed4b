"""Int8 tensors and operators, in the flatbuffer of a `.tflite` file.

The quantisation follows the TensorFlow Lite 8-bit specification: real = scale * (integer - zero point), with
symmetric weights and int32 biases. Weights have one scale a layer, the form that every runtime accepts.
"""

from dataclasses import dataclass
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema
from numpy.typing import NDArray

from vagus.arrays import Floats

MIN_RANGE = 1e-6


@dataclass(frozen=True)
class Tensor:
    """An int8 activation in a graph, with its quantisation scale."""

    index: int
    scale: float


def _table(kind: Any, **fields: Any) -> Any:
    """Older releases of the schema take no constructor arguments."""
    table = kind()
    vars(table).update(fields)
    return table


class GraphBuilder:
    """The tensors and operators of one model, in the order they are added."""

    # (operator, version): these are the versions that first took int8.
    CODES = (
        (schema.BuiltinOperator.FULLY_CONNECTED, 4),
        (schema.BuiltinOperator.LOGISTIC, 2),
        (schema.BuiltinOperator.TANH, 2),
        (schema.BuiltinOperator.ADD, 2),
    )

    def __init__(self) -> None:
        self._tensors: list[Any] = []
        self._operators: list[Any] = []
        self._buffers = [schema.BufferT()]  # By convention the first is empty, and stands for "no data".

    def activation(self, name: str, width: int, low: float, high: float) -> Tensor:
        """A tensor that spans `low` to `high`, where `low` is either 0 or `-high`."""
        high = max(high, MIN_RANGE)
        scale, zero = (high / 127, 0) if low < 0 else (high / 255, -128)
        return self._tensor(name, (1, width), scale, zero)

    def dense(self, source: Tensor, weights: Floats, bias: Floats, target: Tensor, activation: int) -> None:
        # The second term keeps the bias within half of int32 where the weights are tiny beside it.
        scale = max(np.abs(weights).max() / 127, np.abs(bias).max() / source.scale / 2**30, MIN_RANGE / 127)
        scale = float(np.float32(scale))
        bias_scale = scale * source.scale
        number = len(self._operators) + 1
        inputs = [
            source,
            self._tensor(f"weights{number}", weights.shape, scale, 0, np.rint(weights / scale).astype("i1")),
            self._tensor(f"bias{number}", bias.shape, bias_scale, 0, np.rint(bias / bias_scale).astype("<i4")),
        ]
        self._operators.append(
            _table(
                schema.OperatorT,
                opcodeIndex=0,
                inputs=[tensor.index for tensor in inputs],
                outputs=[target.index],
                builtinOptionsType=schema.BuiltinOptions.FullyConnectedOptions,
                builtinOptions=_table(schema.FullyConnectedOptionsT, fusedActivationFunction=activation),
            )
        )

    def tanh(self, name: str, source: Tensor, width: int) -> Tensor:
        target = self._tensor(name, (1, width), 1 / 128, 0)  # The specification fixes these two.
        self._operators.append(_table(schema.OperatorT, opcodeIndex=2, inputs=[source.index], outputs=[target.index]))
        return target

    def add(self, one: Tensor, other: Tensor, target: Tensor) -> None:
        self._operators.append(
            _table(
                schema.OperatorT,
                opcodeIndex=3,
                inputs=[one.index, other.index],
                outputs=[target.index],
                builtinOptionsType=schema.BuiltinOptions.AddOptions,
                builtinOptions=schema.AddOptionsT(),
            )
        )

    def logistic(self, source: Tensor) -> Tensor:
        target = self._tensor("probability", (1, 1), 1 / 256, -128)  # The specification fixes these two.
        self._operators.append(_table(schema.OperatorT, opcodeIndex=1, inputs=[source.index], outputs=[target.index]))
        return target

    def serialise(self, first: Tensor, last: Tensor) -> bytes:
        graph = _table(
            schema.SubGraphT,
            tensors=self._tensors,
            operators=self._operators,
            inputs=[first.index],
            outputs=[last.index],
        )
        codes = [
            _table(schema.OperatorCodeT, builtinCode=code, deprecatedBuiltinCode=code, version=version)
            for code, version in self.CODES[: 1 + max(operator.opcodeIndex for operator in self._operators)]
        ]
        model = _table(
            schema.ModelT, version=3, description="vagus", operatorCodes=codes, subgraphs=[graph], buffers=self._buffers
        )
        builder = flatbuffers.Builder(1024)
        builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
        return bytes(builder.Output())

    def _tensor(
        self, name: str, shape: tuple[int, ...], scale: float, zero: int, data: NDArray[Any] | None = None
    ) -> Tensor:
        scale = float(np.float32(scale))  # As the file stores it.
        if data is not None:
            self._buffers.append(_table(schema.BufferT, data=np.frombuffer(data.tobytes(), np.uint8)))
        self._tensors.append(
            _table(
                schema.TensorT,
                name=name,
                shape=list(shape),
                type=schema.TensorType.INT32 if data is not None and data.itemsize == 4 else schema.TensorType.INT8,
                buffer=0 if data is None else len(self._buffers) - 1,
                quantization=_table(schema.QuantizationParametersT, scale=[scale], zeroPoint=[zero]),
            )
        )
        return Tensor(len(self._tensors) - 1, scale)
