"""From a torch module to an ONNX file, in floats or with 8-bit matrix products."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...acoustic.ctc.huggingface import quiet

_OPSET = 17
_TRACED_SECONDS = 1.37  # unlike any length that the result is compared on
_MOST_IN_ONE_FILE = 1_900_000_000  # bytes; protobuf holds 2 GB


def convert(extractor: Any, module: Any, file: Path, scratch: Path, *, int8: bool) -> None:
    """Write the network, with Optimum's names for its inputs and its output."""
    import onnx

    with _silence():
        _trace(extractor, module, traced := scratch / "traced.onnx")
        if int8:
            _quantize(traced, traced := scratch / "quantized.onnx")
        network = onnx.load(traced)
    is_large = sum(len(own.raw_data) for own in network.graph.initializer) > _MOST_IN_ONE_FILE
    onnx.save(network, file, save_as_external_data=is_large, location=f"{file.name}_data")


def _trace(extractor: Any, module: Any, file: Path) -> None:
    import torch

    rate = extractor.sampling_rate
    noise = np.random.default_rng(0).normal(size=int(_TRACED_SECONDS * rate)).astype(np.float32)
    inputs = dict(extractor(noise, sampling_rate=rate, return_tensors="pt"))

    class Logits(torch.nn.Module):  # type: ignore[misc]
        def __init__(self) -> None:
            super().__init__()
            self.module = module

        def forward(self, *values: Any) -> Any:
            return self.module(**dict(zip(inputs, values, strict=True))).logits

    axes = {name: {0: "batch_size", 1: "sequence_length"} for name in inputs}
    with torch.no_grad():
        torch.onnx.export(
            Logits().eval(),
            tuple(inputs.values()),
            str(file),
            input_names=list(inputs),
            output_names=["logits"],
            dynamic_axes=axes | {"logits": {0: "batch_size", 1: "frames"}},
            opset_version=_OPSET,
            dynamo=False,
        )


def _quantize(source: Path, target: Path) -> None:
    """The weights use only 7 of their bits.

    A processor without VNNI adds pairs of products in 16 bits, which whole bytes overflow. Such a
    model would pass the comparison on one machine, and get every word wrong on another.
    """
    from onnxruntime.quantization import QuantType, quantize_dynamic

    quantize_dynamic(
        source,
        target,
        op_types_to_quantize=["MatMul"],
        per_channel=True,
        reduce_range=True,
        weight_type=QuantType.QInt8,
        use_external_data_format=True,
    )


@contextmanager
def _silence() -> Iterator[None]:
    """The libraries warn of much that may go wrong. The comparison tells whether it did."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"), quiet():
            yield
    finally:
        logging.disable(before)
