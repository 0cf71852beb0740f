"""The short card that travels in each bundle."""

import re
from collections.abc import Iterable

from myoflow.run.results import Result
from myoflow.run.tables import percent
from myoflow.runtime.recognizer import Recognizer


def model_card(result: Result, model: Recognizer) -> str:
    origin = result.provenance
    data = f"{_names([origin['dataset']])}{' (simulated)' * origin['simulated']}"
    protocol = f"{origin['protocol']}{' (leaky)' * origin['leaky']}"
    motion = f", and {model.acc_channels} axes of acceleration" * bool(model.acc_channels)
    return f"""# {model.version}

Recognises these gestures from forearm EMG: {_names(model.gestures)}.

| | |
|---|---|
| input | {model.channels} channels at {model.rate:g} Hz{motion}, in the training data's units |
| window, context | {result.window_ms:g} ms, {result.context_ms:g} ms |
| people with their own model | {_names(model.users) or "none: one pooled model"} |
| data | {data}, hash {origin["data_hash"]} |
| training | protocol {protocol}, budget {origin["budget"]}, seed {origin["seed"]} |
| code | myoflow {origin["myoflow"]}, commit {origin["git_commit"] or "unknown"} |

## Score

{_score(result)}

## Limits

The score is for held gestures, from 200 ms after their start. Expect it to fall for another
person, device or placement of the band: calibrate first. This is not a medical device.
"""


def _score(result: Result) -> str:
    figures, people = result.metrics(), len(result.scores)
    lines = [
        f"Balanced accuracy per window on validation data: {percent(result.validation_score)}%."
    ]
    if people:
        balanced = percent(figures["balanced_accuracy"], figures["balanced_accuracy_interval"])
        whom = f"{people} people, with its 95% interval" if people > 1 else "one person"
        lines.append(f"On test data, in % over {whom}: {balanced}.")
        lines.append(f"Plain accuracy: {percent(figures['accuracy'])}%.")
    else:
        lines.append("Nothing was held out for testing, so this model has no test score.")
    if result.control is not None:
        lines.append(f"A control trained on the calibration alone: {percent(result.control)}%.")
    lines.append(f"Rest is {'a' if result.rest_is_a_class else 'not a'} class.")
    if result.provenance["leaky"]:
        lines.append("**The split is leaky: this score will not hold on a live arm.**")
    return "\n".join(lines)


def _names(names: Iterable[str]) -> str:
    """Names come from the recordings, and must not be read as Markdown or HTML."""
    return ", ".join(re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", " ".join(n.split())) for n in names)
