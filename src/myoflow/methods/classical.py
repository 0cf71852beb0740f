"""LightningModules for the classic classifiers that several papers compare with."""

from abc import abstractmethod

import torch

from myoflow.arrays import Array
from myoflow.methods.examples import FoldData
from myoflow.methods.module import FitOnceModule
from myoflow.networks.classical.fitted import Fitted
from myoflow.networks.classical.knn import Knn
from myoflow.networks.classical.svm import Svm
from myoflow.runtime.calibrators.base import Arrays
from myoflow.runtime.calibrators.classifiers import fit_knn, fit_svm


class ClassicalModule(FitOnceModule):
    """Fits on flattened, standardised features. Epochs after the first change nothing."""

    network: Fitted

    def __init__(self, kind: type[Fitted], data: FoldData) -> None:
        super().__init__(kind(torch.from_numpy(data.train.sample(5000).features())), data)
        self.fitted = False

    @abstractmethod
    def arrays(self, features: Array, labels: Array, gestures: int) -> Arrays: ...

    def fit(self, features: Array, labels: Array) -> None:
        if not self.fitted:
            standard = self.network.cpu().standardise(torch.from_numpy(features).flatten(1))
            self.network.hold(self.arrays(standard.numpy(), labels, len(self.weights)))
            self.fitted = True


class SvmModule(ClassicalModule):
    """`gamma` is scikit-learn's. None stands for one over the number of features."""

    def __init__(self, data: FoldData, c: float, gamma: float | None) -> None:
        super().__init__(Svm, data)
        self.c, self.gamma = c, gamma

    def arrays(self, features: Array, labels: Array, gestures: int) -> Arrays:
        return fit_svm(features, labels, gestures, self.c, self.gamma or 1 / features.shape[1])


class KnnModule(ClassicalModule):
    def __init__(self, data: FoldData, neighbours: int = 3) -> None:
        super().__init__(Knn, data)
        self.neighbours = neighbours

    def arrays(self, features: Array, labels: Array, gestures: int) -> Arrays:
        return fit_knn(features, labels, gestures, self.neighbours)
