"""What a new wearer would get with no other people's data: the bar for any calibration."""

import tempfile
from pathlib import Path

from myoflow.evaluation.metrics import score
from myoflow.evaluation.sides import Exam, Fold
from myoflow.methods.base import Method
from myoflow.methods.examples import FoldData
from myoflow.pipeline.featurize import write_features
from myoflow.pipeline.fit import fit, infer, open_features
from myoflow.pipeline.recipe import Recipe
from myoflow.pipeline.validate import summarise
from myoflow.pipeline.work import Work
from myoflow.runtime.calibrators.shrinkage_lda import ShrinkageLda
from myoflow.runtime.wearer import softmax
from myoflow.signal.front_end import FrontEnd

_MOST_LDA_FEATURES = 2000


def control_scores(work: Work, recipe: Recipe, exam: Exam) -> dict[str, float]:
    """Balanced accuracy of models trained on the exam's calibration signal alone.

    `alone` is the method's network, and `calibrator` its calibration with nobody else to draw on.
    `lda` is shrinkage LDA on the method's features, which is often strong on so little data.
    """
    dataset, params = work.dataset, work.params
    method, front_end = Method.load(recipe.settings), FrontEnd.load(recipe.front_end)
    gestures = len(dataset.gestures)
    # The scored windows are stored as the fold's second part. `fit` is not given them.
    fold = Fold("control", exam.user, exam.calibration, exam.scored)
    once = recipe.model_copy(update={"refit": False})
    with tempfile.TemporaryDirectory() as scratch:
        write_features(Path(scratch), dataset, fold, once, params.budget.scored_windows)
        shown, scored = open_features(Path(scratch), dataset, front_end).values()
        compute = params.compute.model_copy(update={"devices": 1})
        module, _ = fit(method, FoldData(shown, None, gestures), params.seed, compute)
        direct, embeddings = infer(module, scored)
        calibrator = method.calibrator(front_end)
        prior = summarise(module, calibrator, shown)
        head = calibrator.fit(prior, infer(module, shown)[1], shown.labels, gestures)
        logits = {"alone": direct, "calibrator": calibrator.logits(head, embeddings)}
        if shown.features(slice(1)).size <= _MOST_LDA_FEATURES:
            known, new = (part.features().reshape(len(part), -1) for part in (shown, scored))
            spread = known.std(axis=0) + 1e-6
            lda = ShrinkageLda(borrowed=0)
            prior = lda.summarise(
                known / spread, shown.labels, shown.users, shown.repetitions, gestures
            )
            logits["lda"] = lda.logits(
                lda.fit(prior, known / spread, shown.labels, gestures), new / spread
            )
    return {k: score(scored.labels, softmax(v))["balanced_accuracy"] for k, v in logits.items()}
