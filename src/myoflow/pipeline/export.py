"""A trained module as ONNX."""

import io
import warnings

import torch

from myoflow.arrays import Array
from myoflow.methods.module import GestureModule


def to_onnx(module: GestureModule, features: Array) -> bytes:
    """`features` is an example batch. The graph takes any number of windows."""
    buffer = io.BytesIO()
    names = ["features", "probabilities", "embedding"]
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but takes a tenth of its successor's time per fold.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            module,
            (torch.from_numpy(features),),
            buffer,  # type: ignore[arg-type]
            input_names=names[:1],
            output_names=names[1:],
            dynamic_axes={name: {0: "windows"} for name in names},
            dynamo=False,
        )
    return buffer.getvalue()
