import numpy as np
import onnx
import onnxruntime
import pytest

from myoflow.runtime.network import Network, _branches
from tests.support import STORED

OUTPUTS = ["probabilities", "embedding"]


def graph_of(method):
    return (STORED / method / "models/0.onnx").read_bytes()


@pytest.mark.parametrize("method", ["multiscale", "lda"])
def test_each_output_is_that_of_the_whole_graph(method):
    whole = onnxruntime.InferenceSession(graph_of(method))
    features = np.random.default_rng(0).random((3, whole.get_inputs()[0].shape[1]), np.float32)
    network = Network(graph_of(method))
    for name, expected in zip(OUTPUTS, whole.run(OUTPUTS, {"features": features}), strict=True):
        np.testing.assert_allclose(network(features, name), expected, atol=1e-6)


def test_separate_branches_hold_the_nodes_that_onnx_would_extract():
    extractor = onnx.utils.Extractor(onnx.load_from_string(graph_of("multiscale")))
    for name, branch in zip(OUTPUTS, _branches(graph_of("multiscale")), strict=True):
        expected = extractor.extract_model(["features"], [name]).graph
        found = onnx.load_from_string(branch).graph
        assert (found.node, found.output) == (expected.node, expected.output)


def test_a_shared_trunk_is_not_loaded_twice():
    assert _branches(graph_of("efm-eca")) == []


def test_a_graph_with_graphs_inside_stays_whole():
    model = onnx.parser.parse_model("""
        <ir_version: 8, opset_import: ["": 17]>
        both (float[N, 2] features) => (float[N, 2] probabilities, float[N, 2] embedding) {
            embedding = Neg(features)
            always = Constant<value = bool {1}>()
            probabilities = If(always) <
                then_branch = yes () => (float[N, 2] a) { a = Abs(embedding) },
                else_branch = no () => (float[N, 2] b) { b = Relu(embedding) }
            >
        }""")
    features = np.array([[-1, 2]], np.float32)
    assert Network(model.SerializeToString())(features, "probabilities").tolist() == [[1, 2]]
