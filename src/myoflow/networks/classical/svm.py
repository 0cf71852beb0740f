"""A support vector machine with an RBF kernel."""

import torch
from torch import Tensor

from myoflow.networks.classical.fitted import Fitted, squared_distances


class Svm(Fitted):
    """Holds the arrays of `calibrators.classifiers.fit_svm`, and answers as `svm_logits` does."""

    support: Tensor
    counts: Tensor
    pulls: Tensor
    bias: Tensor
    gamma: Tensor

    def margins(self, features: Tensor) -> Tensor:
        """The margin of each gesture over each other: (windows, gestures, gestures)."""
        kernel = torch.exp(-self.gamma * squared_distances(features, self.support))
        pulls, start, parts = self.pulls.to(kernel.dtype), 0, []
        for count in self.counts.tolist():
            vectors = slice(start, start + count)
            parts.append(
                kernel[:, vectors] @ pulls[vectors] if count else kernel[:, :1] @ (0 * pulls[:1])
            )
            start += count
        pulled = torch.stack(parts, dim=1)
        return pulled - pulled.transpose(1, 2) + self.bias

    def logits(self, features: Tensor) -> Tensor:
        return self.margins(features).float().amin(dim=2)
