"""ticnn-drsn and its paper's four rivals, on clean recordings and under white noise.

python benchmarks/white_noise.py ninapro-db1 --users 2 --snr-db 10

Each network is trained twice for each person, without and with the noise, and scored through its
bundle on that person's test repetitions. The figures are plain accuracy, averaged over people.
"""

import argparse
import tempfile
from pathlib import Path
from typing import get_args

import numpy as np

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


def accuracies(source: Source, settings: list[str], snr_db: float) -> tuple[float, float]:
    """Train once, and score on clean and on noisy test windows."""
    with tempfile.TemporaryDirectory() as scratch:
        context = RunContext(
            single_params(source, METHOD, "within-user", settings, False), Path(scratch)
        )
        ingest(context)
        tune(context, METHOD)
        featurize(context, METHOD)
        clean = train(context, METHOD).metrics()["accuracy"]
        return clean, noisy_accuracy(context, snr_db)


def noisy_accuracy(context: RunContext, snr_db: float) -> float:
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
    return float(np.mean(people))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", default="handsigns", help="a data set's name, or a path")
    parser.add_argument("--users", type=int, help="use the first so many people")
    parser.add_argument("--snr-db", type=float, default=10)
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=NETWORKS)
    parser.add_argument("--set", nargs="+", default=[], metavar="KEY=VALUE", help="budget=paper")
    options = parser.parse_args()
    source = resolve_source(options.data, users=options.users)

    rows = [f"{'trained on, tested on':<22}clean, clean  clean, noisy  noisy, noisy"]
    for network in options.networks:
        settings = [*options.set, f"network={network}"]
        figures = [*accuracies(source, settings, options.snr_db)]
        figures += accuracies(source, [*settings, f"snr_db={options.snr_db}"], options.snr_db)[1:]
        rows.append(f"{network:<20}" + "".join(f"{100 * figure:>14.1f}" for figure in figures))
    print("\n".join(rows))


if __name__ == "__main__":
    main()
