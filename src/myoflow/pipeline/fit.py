"""Training one network with Lightning, and measuring it on validation data."""

import logging
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import lightning
import numpy as np
import torch
from lightning.pytorch.callbacks import Callback, EarlyStopping, ModelCheckpoint

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.files import check_format, read_json
from myoflow.methods.base import Method
from myoflow.methods.examples import Examples, FoldData
from myoflow.methods.module import SCORE, GestureModule
from myoflow.pipeline.featurize import FORMAT_VERSION
from myoflow.pipeline.params import Compute
from myoflow.recordings.dataset import Dataset
from myoflow.signal.front_end import FrontEnd
from myoflow.signal.windows import Windows

logging.getLogger("lightning.pytorch").setLevel(logging.ERROR)
logging.getLogger("lightning.fabric").setLevel(logging.ERROR)

Epoch = dict[str, float]


class DivergedError(MyoflowError):
    """The loss stopped being a number."""


def open_features(folder: Path, dataset: Dataset, front_end: FrontEnd) -> dict[str, Examples]:
    """The parts that `write_features` stored."""
    index = read_json(folder / "parts.json")
    check_format(folder / "parts.json", index.get("format_version"), FORMAT_VERSION)
    windows = Windows(*np.load(folder / "windows.npy"))
    stored = np.load(folder / "features.npy", mmap_mode="r") if front_end.stored else None
    return {
        name: Examples(dataset, front_end, index["scale"], windows, stored, np.arange(*place))
        for name, place in index["parts"].items()
    }


@dataclass
class History(Callback):
    """Keeps each epoch's figures, and passes them on."""

    method: str
    on_epoch: Callable[[Epoch], None]
    epochs: list[Epoch] = field(default_factory=list)

    def on_train_epoch_start(self, trainer: lightning.Trainer, module: object) -> None:
        if trainer.current_epoch:
            self.on_train_end(trainer, module)

    def on_train_end(self, trainer: lightning.Trainer, module: object) -> None:
        # By now the module's own end-of-epoch hook has logged the training loss.
        figures = {name: float(value) for name, value in trainer.callback_metrics.items()}
        if not np.isfinite(list(figures.values())).all():
            raise DivergedError(f"{self.method}: training diverged. Lower its learning_rate.")
        self.epochs.append(figures)
        self.on_epoch(figures)


def fit(
    method: Method,
    data: FoldData,
    seed: int,
    compute: Compute,
    on_epoch: Callable[[Epoch], None] = lambda epoch: None,
) -> tuple[GestureModule, list[Epoch]]:
    """The module at its best validation epoch, and every epoch's figures."""
    lightning.seed_everything(seed, verbose=False)
    module = method.module(data)
    history = History(method.name, on_epoch)
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        best = ModelCheckpoint(scratch, monitor=SCORE, mode="max", save_weights_only=True)
        choosing = data.validation is not None and method.epochs > 1
        stop = EarlyStopping(SCORE, patience=method.patience, mode="max")
        lightning.Trainer(
            accelerator=compute.accelerator,
            devices=1,
            max_epochs=method.epochs,
            callbacks=[history, stop, best] if choosing else [history],
            enable_checkpointing=choosing,
            logger=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
            limit_val_batches=0 if data.validation is None else None,
        ).fit(module, method.data_module(data))
        if choosing:
            module.load_state_dict(torch.load(best.best_model_path, "cpu")["state_dict"])
    return module.cpu().eval(), history.epochs


@torch.no_grad()
def infer(module: GestureModule, examples: Examples) -> tuple[Array, Array]:
    """Logits and embeddings."""
    parts = [
        module.network(torch.from_numpy(examples.features(slice(start, start + 512))))
        for start in range(0, len(examples), 512)
    ]
    logits, embeddings = (torch.cat(part).numpy() for part in zip(*parts, strict=True))
    return logits, embeddings
