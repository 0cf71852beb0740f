"""Running an ONNX graph for one of its two outputs.

A decision needs the probabilities or, for a calibrated wearer, the embedding. ONNX Runtime computes
every node whatever is asked for, so branches that share no node get a session each.
"""

from functools import cache
from typing import Any, Literal

import onnxruntime
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from myoflow.arrays import Array

onnxruntime.disable_telemetry_events()

Output = Literal["probabilities", "embedding"]
_OUTPUTS: tuple[Output, ...] = ("probabilities", "embedding")


class Network:
    def __init__(self, graph: bytes) -> None:
        sessions = [_session(part) for part in _branches(graph) or [graph]]
        outputs = [(own, [output.name]) for own in sessions for output in own.get_outputs()]
        self._outputs = dict(zip(_OUTPUTS, outputs, strict=True))

    def __call__(self, features: Array, output: Output) -> Array:
        """(windows, gestures) or (windows, size)"""
        session, names = self._outputs[output]
        return session.run(names, {"features": features})[0]


def _session(graph: bytes) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # waking a pool takes longer than a decision
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])


def _branches(graph: bytes) -> list[bytes]:
    """A graph for each output, or none where they would repeat each other's work."""
    whole = _model_type().FromString(graph).graph
    nodes, outputs = list(whole.node), [output.name for output in whole.output]
    needed = [_ancestors(nodes, output) for output in outputs]
    shared = any(nodes[i].op_type != "Constant" for i in set.intersection(*needed))
    # These hold graphs of their own, which may read any value without naming it as an input.
    if shared or any(node.op_type in ("If", "Loop", "Scan") for node in nodes):
        return []
    models = [_model_type().FromString(graph) for _ in outputs]
    for model, output, kept in zip(models, outputs, needed, strict=True):
        for i in reversed(range(len(nodes))):
            if i not in kept:
                del model.graph.node[i]
        for other in [each for each in model.graph.output if each.name != output]:
            model.graph.output.remove(other)
    return [model.SerializeToString() for model in models]


def _ancestors(nodes: list[Any], output: str) -> set[int]:
    """ONNX lists a node after all those that feed it."""
    wanted, found = {output}, set()
    for i in reversed(range(len(nodes))):
        if wanted.intersection(nodes[i].output):
            wanted.update(filter(None, nodes[i].input))
            found.add(i)
    return found


@cache
def _model_type() -> Any:
    """The few fields of ONNX's schema that are read here. Protobuf carries the others along.

    Importing the `onnx` package for them would take longer than all the rest of a start.
    """
    schema = {
        "Model": [("graph", 7, "Graph")],
        "Graph": [("node", 1, "Node[]"), ("output", 12, "Value[]")],
        "Node": [("input", 1, "[]"), ("output", 2, "[]"), ("op_type", 4, "")],
        "Value": [("name", 1, "")],
    }
    file = descriptor_pb2.FileDescriptorProto(name="graph")
    field = descriptor_pb2.FieldDescriptorProto
    for message, fields in schema.items():
        described = file.message_type.add(name=message)
        for name, number, kind in fields:
            inner = kind.removesuffix("[]")
            described.field.add(
                name=name,
                number=number,
                label=field.LABEL_OPTIONAL if inner == kind else field.LABEL_REPEATED,
                type=field.TYPE_MESSAGE if inner else field.TYPE_STRING,
                type_name=f".{inner}" if inner else None,
            )
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Model"))
