"""Each paper's claims, as paired differences over people, and its sweeps as a plot.

python benchmarks/claims.py efm-eca memd-densenet parallel-lstm ticnn-drsn synergy sweeps
"""

import argparse

import numpy as np
from accuracy import DB1, DB5, NEW, rows, trained
from matplotlib.figure import Figure
from scipy.stats import t

SIX = f"{DB1} --read users=6 --set refit=false"
SIGNS = "myo-signs --set refit=false"
SHARE = "protocol.share=0.7 protocol.rotations=1"
SCHEMES = ["classifier=knn", "classifier=network", "scheme=A", "scheme=C"]
SCHEMES += [f"scheme=B {SHARE}", f"scheme=C {SHARE}"]
RIVALS = {
    "efm-eca": {SIX: ["input=raw", "input=features", "eca=false", "depth=A", "depth=C"]},
    "memd-densenet": {
        SIX: [*(f"decomposition={k}" for k in ("none", "emd", "wavelet")), "network=resnet"]
    },
    "parallel-lstm": {SIGNS: [f"network={n}" for n in ("emg", "acc", "mlp", "cnn", "vgg")]},
    "ticnn-drsn": {SIX: [f"network={n}" for n in ("ticnn", "drsn", "cnn", "svm")]},
    "synergy": {f"{DB5} {NEW}": SCHEMES, f"{DB1} {NEW}": SCHEMES[:2]},
}
SWEEPS = [  # the default is None, so that its row is not trained twice
    ("efm-eca", SIX, "window_ms", {100: 100, 200: None, 250: 250}),
    ("efm-eca", SIX, "kernels", {16: 16, 32: None, 64: 64}),
    ("memd-densenet", SIX, "growth_rate", {6: 6, 12: None, 24: 24}),
    ("parallel-lstm", SIGNS, "window_ms", {50: 50, 200: None, 400: 400, 700: 700}),
]


def accuracies(method, data, variant=""):
    """Plain accuracy in %, by person."""
    scores = trained(*rows(method, [data], variant)).scores
    return np.array([100 * scores[user]["accuracy"] for user in sorted(scores)])


def margin(values):
    """Half of Student's 95% interval for the mean."""
    return t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5


def lead(first, second):
    gap = first - second
    return f"{gap.mean():+.1f} ({gap.mean() - margin(gap):+.1f} to {gap.mean() + margin(gap):+.1f})"


def compare(method):
    for data, variants in RIVALS[method].items():
        ours = accuracies(method, data)
        print(f"{method} on {data}: {ours.mean():.1f} over {len(ours)} people", flush=True)
        for variant in variants:
            rival = accuracies(method, data, variant)
            print(f"  {variant}: {rival.mean():.1f}; the lead is {lead(ours, rival)}", flush=True)
    if method == "parallel-lstm":
        emg = accuracies(method, SIGNS, "network=emg")
        for name in ("mlp", "cnn", "vgg"):
            rival = accuracies(method, SIGNS, f"network={name}")
            print(f"  the EMG branch leads {name} by {lead(emg, rival)}")


def sweeps():
    figure = Figure((11, 2.9), layout="constrained")
    for axes, (method, data, key, values) in zip(figure.subplots(1, 4), SWEEPS, strict=True):
        table = np.array(
            [accuracies(method, data, f"{key}={v}" if v else "") for v in values.values()]
        )
        default = table[list(values.values()).index(None)]
        margins = [margin(row - default) for row in table]
        axes.errorbar(list(values), table.mean(axis=1), margins, marker="o", capsize=3)
        axes.set(title=f"{method}, {data.split()[0]}", xlabel=key, xticks=list(values))
        axes.grid(alpha=0.3)
        print(method, key, dict(zip(values, table.mean(axis=1).round(1).tolist(), strict=True)))
    figure.axes[0].set_ylabel("accuracy (%)")
    figure.savefig("docs/images/sweeps.png", dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="+", choices=[*RIVALS, "sweeps"])
    for study in parser.parse_args().studies:
        sweeps() if study == "sweeps" else compare(study)


if __name__ == "__main__":
    main()
