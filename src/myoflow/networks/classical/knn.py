"""A vote among the nearest training windows."""

import torch
from torch import Tensor

from myoflow.networks.classical.fitted import Fitted, squared_distances


class Knn(Fitted):
    """Holds the arrays of `calibrators.classifiers.fit_knn`. The nearest neighbour breaks a tie."""

    examples: Tensor
    labels: Tensor
    ballots: Tensor
    bias: Tensor

    def logits(self, features: Tensor) -> Tensor:
        distances = squared_distances(features, self.examples)
        nearest = distances.topk(self.ballots.numel(), largest=False).indices
        chosen = self.labels[nearest][..., None] == torch.arange(len(self.bias)).to(self.labels)
        return (chosen.float() * self.ballots[:, None]).sum(dim=1) + self.bias
