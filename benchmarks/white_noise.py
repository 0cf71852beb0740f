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

from myoflow.evaluation.exams import prepare_wearer, scored_windows
from myoflow.methods.ticnn_drsn import TicnnDrsn
from myoflow.pipeline.featurize import featurize
from myoflow.pipeline.ingest import ingest
from myoflow.pipeline.single import single_params
from myoflow.pipeline.train import train
from myoflow.pipeline.tune import tune
from myoflow.pipeline.work import Work
from myoflow.recordings.source import Source
from myoflow.runtime.bundle import Bundle
from myoflow.signal.noise import add_white_noise
from myoflow.signal.windows import batches

METHOD = TicnnDrsn.name
NETWORKS = get_args(TicnnDrsn.model_fields["network"].annotation)


def accuracies(source: Source, settings: list[str], snr_db: float) -> tuple[float, float]:
    """Train once, and score on clean and on noisy test windows."""
    with tempfile.TemporaryDirectory() as scratch:
        work = Work(single_params(source, METHOD, "within-user", settings, False), Path(scratch))
        ingest(work)
        tune(work, METHOD)
        featurize(work, METHOD)
        clean = train(work, METHOD).metrics()["accuracy"]
        return clean, noisy_accuracy(work, snr_db)


def noisy_accuracy(work: Work, snr_db: float) -> float:
    dataset, people = work.dataset, []
    rng = np.random.default_rng(0)  # every network meets the same noise
    for fold in work.split.folds:
        bundle = Bundle.load(work.trained(METHOD) / "folds" / fold.name / "model")
        for exam in fold.exams:
            wearer = prepare_wearer(bundle, dataset, exam)
            scored = scored_windows(exam.scored, dataset, work.params.budget.scored_windows)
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
    source = Source.resolve(options.data, users=options.users)

    rows = [f"{'trained on, tested on':<22}clean, clean  clean, noisy  noisy, noisy"]
    for network in options.networks:
        settings = [*options.set, f"network={network}"]
        figures = [*accuracies(source, settings, options.snr_db)]
        figures += accuracies(source, [*settings, f"snr_db={options.snr_db}"], options.snr_db)[1:]
        rows.append(f"{network:<20}" + "".join(f"{100 * figure:>14.1f}" for figure in figures))
    print("\n".join(rows))


if __name__ == "__main__":
    main()
