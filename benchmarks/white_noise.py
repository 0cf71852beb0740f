"""ticnn-drsn and its paper's four rivals, trained and tested under white noise.

python benchmarks/white_noise.py ninapro-db1 --users 6 --snr-db 10

Each person's network is scored through its bundle, in plain accuracy on their test repetitions.
"""

import argparse
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np
from claims import lead

from myoflow.commands.train import single_params
from myoflow.evaluation.scoring import prepare_wearer, scored_windows
from myoflow.front_ends.windowing import batches
from myoflow.methods.ticnn_drsn import TicnnDrsn
from myoflow.readers.resolving import resolve_source
from myoflow.readers.source import Source
from myoflow.run.context import RunContext
from myoflow.runtime.bundle import Bundle
from myoflow.signal.noise import add_white_noise
from myoflow.stages.featurize import featurize
from myoflow.stages.ingest import ingest
from myoflow.stages.train import train
from myoflow.stages.tune import tune

METHOD = TicnnDrsn.name
NETWORKS = get_args(TicnnDrsn.model_fields["network"].annotation)


def accuracies(source: Source, settings: list[str], snr_db: float) -> np.ndarray:
    """In %, by person."""
    with tempfile.TemporaryDirectory() as scratch:
        context = RunContext(
            single_params(source, METHOD, "within-user", settings, False), Path(scratch)
        )
        ingest(context)
        tune(context, METHOD)
        featurize(context, METHOD)
        train(context, METHOD)
        return 100 * np.array(noisy_accuracies(context, snr_db))


def noisy_accuracies(context: RunContext, snr_db: float) -> list[float]:
    dataset, people = context.dataset, []
    rng = np.random.default_rng(0)  # every network meets the same noise
    for fold in context.split.folds:
        bundle = Bundle.load(context.trained(METHOD) / "folds" / fold.name / "model")
        for test_set in fold.test_sets:
            wearer = prepare_wearer(bundle, dataset, test_set)
            scored = scored_windows(test_set.scored, dataset, context.params.budget.scored_windows)
            answers = []
            for part in (scored[batch] for batch in batches(len(scored), bundle.front_end)):
                windows = wearer.windows(dataset.emg, dataset.acc, part.starts, part.ends)
                answers.append(wearer.classify(add_white_noise(windows, snr_db, rng)).argmax(1))
            people.append(np.mean(np.concatenate(answers) == scored.labels))
    return people


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", default="handsigns", help="a data set's name, or a path")
    parser.add_argument("--users", type=int, help="use the first so many people")
    parser.add_argument("--snr-db", type=float, default=10)
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=NETWORKS)
    parser.add_argument("--set", nargs="+", default=[], metavar="KEY=VALUE", help="budget=paper")
    options = parser.parse_args()
    source = resolve_source(options.data, users=options.users)

    ours = None
    for network in options.networks:
        settings = [*options.set, "refit=false", f"network={network}", f"snr_db={options.snr_db}"]
        found = accuracies(source, settings, options.snr_db)
        ours = found if ours is None else ours
        print(f"{network}: {found.mean():.1f}; the first leads by {lead(ours, found)}", flush=True)


if __name__ == "__main__":
    main()
