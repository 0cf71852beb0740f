"""A network with one hidden layer: the back-propagation network of Zheng and others (2021).

It is trained by full-batch L-BFGS with weight decay, where the paper uses gradient descent.
"""

import torch
from torch import Tensor

from myoflow.networks.classical.fitted import Fitted


class Perceptron(Fitted):
    """Holds the arrays of `calibrators.classifiers.fit_network`."""

    hidden_weights: Tensor
    hidden_bias: Tensor
    weights: Tensor
    bias: Tensor

    def logits(self, features: Tensor) -> Tensor:
        hidden = torch.tanh(features @ self.hidden_weights + self.hidden_bias)
        return hidden @ self.weights + self.bias
