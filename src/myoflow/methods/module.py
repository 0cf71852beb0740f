"""The LightningModules that methods share."""

from abc import abstractmethod
from typing import Any

import lightning
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from myoflow.arrays import Array
from myoflow.methods.data_module import Batch
from myoflow.methods.examples import Examples, FoldData

SCORE = "validation_balanced_accuracy"


class GestureModule(lightning.LightningModule):
    """Trains a network that maps features to (logits, embedding), with gestures weighted equally.

    The default optimiser is AdamW with a short warm-up and a cosine decay.
    """

    weights: Tensor
    temperature: Tensor
    hits: Tensor

    def __init__(
        self, network: nn.Module, data: FoldData, learning_rate: float, weight_decay: float = 0.0
    ) -> None:
        super().__init__()
        self.network = network
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        counts = np.bincount(data.train.labels, minlength=data.gestures)
        weights = np.where(counts > 0, counts[counts > 0].mean() / np.maximum(counts, 1), 0)
        self.register_buffer("weights", torch.tensor(weights, dtype=torch.float32))
        self.register_buffer("temperature", torch.ones(()))
        self.register_buffer("hits", torch.zeros(2, data.gestures), persistent=False)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Probabilities and embedding: what a bundle's network gives."""
        logits, embedding = self.network(features)
        return torch.softmax(logits / self.temperature, dim=1), embedding

    def loss(self, batch: Batch) -> Tensor:
        features, labels, _ = batch
        return cross_entropy(self.network(features)[0], labels, self.weights)

    def settle(self, validation: Examples) -> dict[str, Tensor]:
        """Any buffers that validation data chooses after training, by name. A refit keeps them."""
        return {}

    def on_train_epoch_start(self) -> None:
        self.losses: list[Tensor] = []

    def training_step(self, batch: Batch, index: int) -> Tensor | None:
        loss = self.loss(batch)
        self.losses.append(loss.detach())  # `self.log` on every step costs a small network 20%
        return loss

    def on_train_epoch_end(self) -> None:
        if self.losses:
            self.log("train_loss", torch.stack(self.losses).mean(), sync_dist=True)

    def validation_step(self, batch: Batch, index: int) -> None:
        features, labels, _ = batch
        logits = self.network(features)[0]
        self.hits[0].index_add_(0, labels, (logits.argmax(dim=1) == labels).float())
        self.hits[1].index_add_(0, labels, torch.ones_like(labels).float())
        loss = cross_entropy(logits, labels)
        self.log("validation_loss", loss, batch_size=len(labels), sync_dist=True)

    def on_validation_epoch_end(self) -> None:
        right, seen = self.trainer.strategy.reduce(self.hits.clone(), reduce_op="sum")
        self.log(SCORE, (right[seen > 0] / seen[seen > 0]).mean(), sync_dist=True)
        self.hits.zero_()

    def optimiser(self) -> torch.optim.Optimizer:
        return torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay, fused=True
        )

    def configure_optimizers(self) -> Any:
        optimiser = self.optimiser()
        steps = max(int(self.trainer.estimated_stepping_batches), 1)

        def share(step: int) -> float:
            return min((step + 1) / (0.05 * steps), float(1 + np.cos(np.pi * step / steps)) / 2)

        schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, share)
        return {"optimizer": optimiser, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


class FitOnceModule(GestureModule):
    """For classifiers without gradients: gathers one epoch, fits, and keeps arrays as buffers."""

    def __init__(self, network: nn.Module, data: FoldData) -> None:
        super().__init__(network, data, learning_rate=0.0)
        self.automatic_optimization = False
        self.gathered: list[Batch] = []

    @abstractmethod
    def fit(self, features: Array, labels: Array) -> None:
        """Set the network's buffers."""

    def training_step(self, batch: Batch, index: int) -> None:
        self.gathered.append(batch)
        if index + 1 == self.trainer.num_training_batches:
            features, labels, _ = (torch.cat(part) for part in zip(*self.gathered, strict=True))
            self.fit(features.cpu().numpy(), labels.cpu().numpy())
            self.network.to(self.device)
            self.gathered.clear()

    def configure_optimizers(self) -> None:
        return None
