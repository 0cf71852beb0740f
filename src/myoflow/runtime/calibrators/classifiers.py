"""Three classic classifiers as plain arrays. scikit-learn fits them, and NumPy applies them."""

import warnings

import numpy as np

from myoflow.arrays import Array
from myoflow.runtime.calibrators.base import Arrays
from myoflow.runtime.calibrators.shrinkage_lda import IMPOSSIBLE


def fit_svm(features: Array, labels: Array, gestures: int, c: float, gamma: float) -> Arrays:
    """An RBF machine for each pair of gestures, with gestures weighted equally.

    `support` is sorted by gesture, with `counts` of each. `pulls[i, h]` is how hard vector i
    pulls for its own gesture against h, and `bias[g, h]` is g's head start over h.
    """
    from sklearn.svm import SVC

    known = np.unique(labels)
    counts, bias = np.zeros(gestures, np.int64), np.zeros((gestures, gestures))
    # No gesture is paired with itself or an absent one, and an absent one loses every pair.
    bias[:] = -IMPOSSIBLE
    bias[~np.isin(np.arange(gestures), known)] = IMPOSSIBLE
    if len(known) == 1:
        counts[known], bias[known] = 1, 0
        support, pulls = features[:1], np.zeros((1, gestures))
    else:
        machine = SVC(C=c, gamma=gamma, class_weight="balanced").fit(features, labels)
        sign = -1 if len(known) == 2 else 1  # scikit-learn turns a two-class machine round
        support, counts[known] = machine.support_vectors_, machine.n_support_
        owners = np.repeat(np.arange(gestures), counts)
        pulls = np.zeros((len(support), gestures))
        for gesture in known:
            rows = owners == gesture
            pulls[np.ix_(rows, known[known != gesture])] = np.abs(machine.dual_coef_.T[rows])
        first, second = (known[side] for side in np.triu_indices(len(known), 1))
        bias[first, second] = sign * machine.intercept_
        bias[second, first] = -sign * machine.intercept_
    return {
        "support": support.astype(np.float32),
        "counts": counts,
        "pulls": pulls.astype(np.float32),
        "bias": bias.astype(np.float32),
        "gamma": np.asarray(gamma, np.float32),
    }


def svm_logits(machine: Arrays, features: Array) -> Array:
    """Each gesture's least one-vs-one margin: (windows, size) -> (windows, gestures).

    A gesture that wins all its pairs comes first, as it would in a vote. Unlike a vote, the
    margin also says how clear the win is.
    """
    kernel = np.exp(-machine["gamma"] * squared_distances(features, machine["support"]))
    stops = np.cumsum(machine["counts"])
    owned = map(slice, stops - machine["counts"], stops)
    pulled = np.stack([kernel[:, vectors] @ machine["pulls"][vectors] for vectors in owned], axis=1)
    return (pulled - pulled.transpose(0, 2, 1) + machine["bias"]).min(axis=2)


def vote_weights(neighbours: int) -> Array:
    """What each neighbour's vote counts, nearest first: one, and a little to break ties."""
    return 1 + 0.5 ** np.arange(2, neighbours + 2)


def fit_knn(features: Array, labels: Array, gestures: int, neighbours: int = 3) -> Arrays:
    return {
        "examples": features.astype(np.float32),
        "labels": labels.astype(np.int64),
        "ballots": vote_weights(min(neighbours, len(labels))).astype(np.float32),
        "bias": _absent(labels, gestures),
    }


def knn_logits(memory: Arrays, features: Array) -> Array:
    """The neighbours' votes: (windows, size) -> (windows, gestures)."""
    distances = squared_distances(features, memory["examples"])
    votes, rows = np.tile(memory["bias"], (len(features), 1)), np.arange(len(features))
    for weight in memory["ballots"]:
        nearest = distances.argmin(axis=1)
        votes[rows, memory["labels"][nearest]] += weight
        distances[rows, nearest] = np.inf
    return votes


def fit_network(features: Array, labels: Array, gestures: int, hidden: int = 40) -> Arrays:
    """One hidden layer of tanh units, trained for at most 200 full-batch steps."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier
    from sklearn.utils.class_weight import compute_sample_weight

    network = MLPClassifier(
        (hidden,), "tanh", solver="lbfgs", alpha=1.0, max_iter=200, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        network.fit(features, labels, sample_weight=compute_sample_weight("balanced", labels))
    # Two classes share one output, which speaks for the second.
    outputs = network.classes_[-network.n_outputs_ :]
    weights, bias = np.zeros((hidden, gestures), np.float32), _absent(labels, gestures)
    weights[:, outputs], bias[outputs] = network.coefs_[1], network.intercepts_[1]
    return {
        "hidden_weights": network.coefs_[0].astype(np.float32),
        "hidden_bias": network.intercepts_[0].astype(np.float32),
        "weights": weights,
        "bias": bias,
    }


def network_logits(network: Arrays, features: Array) -> Array:
    hidden = np.tanh(features @ network["hidden_weights"] + network["hidden_bias"])
    return hidden @ network["weights"] + network["bias"]


def _absent(labels: Array, gestures: int) -> Array:
    return np.where(np.bincount(labels, minlength=gestures), 0, IMPOSSIBLE).astype(np.float32)


def squared_distances(features: Array, examples: Array) -> Array:
    features, examples = features.astype(float), examples.astype(float)
    distances = features @ examples.T
    distances *= -2
    distances += np.einsum("nd,nd->n", examples, examples)
    distances += np.einsum("nd,nd->n", features, features)[:, None]
    return distances
