"""The base of classifiers that are fitted outside torch and then hold their arrays as buffers."""

from abc import abstractmethod
from collections.abc import Mapping

import torch
from torch import Tensor, nn

from myoflow.arrays import Array
from myoflow.networks.standardise import Standardise

WIDEST_EMBEDDING = 1024


class Fitted(nn.Module):
    """(windows, ...) -> logits (windows, gestures), and the flat, standardised features.

    Features too wide to calibrate on, such as a raw window at 2 kHz, give way to the logits.
    """

    def __init__(self, features: Tensor) -> None:
        super().__init__()
        self.standardise = Standardise(features.flatten(1))
        self.wide = features[0].numel() > WIDEST_EMBEDDING

    def hold(self, arrays: Mapping[str, Array]) -> None:
        for name, array in arrays.items():
            self.register_buffer(name, torch.tensor(array))

    @abstractmethod
    def logits(self, features: Tensor) -> Tensor: ...

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        standard = self.standardise(features.flatten(1))
        logits = self.logits(standard).float()
        return logits, logits.clamp(min=-10) if self.wide else standard


def squared_distances(features: Tensor, examples: Tensor) -> Tensor:
    """(windows, size) and (examples, size) -> (windows, examples).

    In double precision where the device has it, as the terms nearly cancel for close pairs.
    """
    if features.device.type != "mps":
        features, examples = features.double(), examples.double()
    lengths = (features * features).sum(dim=1, keepdim=True) + (examples * examples).sum(dim=1)
    return lengths - 2 * (features @ examples.T)
