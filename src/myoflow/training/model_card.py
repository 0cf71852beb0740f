"""The short card that travels in each bundle."""

import re
from collections.abc import Iterable

from myoflow.run.results import Result
from myoflow.run.tables import percent
from myoflow.runtime.recognizer import Recognizer

_CREDITS = {
    "myo-readings": "Aljaz Francic and contributors, github.com/aljazfrancic/myo-readings-dataset, "
    "under the MIT licence",
    "kanoga-25": "Suguru Kanoga and others, github.com/Suguru55/SS-STM_for_MyoDatasets, "
    "under the Apache License 2.0",
}
"""Of the sets that the shipped starter is trained on."""

_UNTESTED = "Nothing was held out for testing, so this model has no test score."
_LEAKY = "**The split is leaky: this score will not hold on a live arm.**"
_LIMITS = {
    "classification": "The score is for held gestures, from 200 ms after their start. Expect it to "
    "fall for another person, device or placement of the band: let its stream adapt, or calibrate.",
    "regression": "Expect the score to fall for another person, device or placement of the band: "
    "train again for those. The values never leave the range that training saw.",
}


def model_card(result: Result, model: Recognizer, any_unit: bool) -> str:
    origin = result.provenance
    data = f"{_names([origin['dataset']])}{' (simulated)' * origin['simulated']}"
    protocol = f"{origin['protocol']}{' (leaky)' * origin['leaky']}"
    motion = f", and {model.acc_channels} axes of acceleration" * bool(model.acc_channels)
    units = "any unit" if any_unit else "the training data's units"
    sets = origin["dataset"], *origin["parts"]
    credits = "".join(f"\n- Recordings by {_CREDITS[name]}." for name in sets if name in _CREDITS)
    does = "Estimates these targets" if model.targets else "Recognises these gestures"
    return f"""# {model.version}

{does} from forearm EMG: {_names(model.targets or model.gestures)}.

| | |
|---|---|
| input | {model.channels} channels at {model.rate:g} Hz{motion}, in {units} |
| window, context | {result.window_ms:g} ms, {result.context_ms:g} ms |
| people with their own model | {_names(model.users) or "none: one pooled model"} |
| data | {data}, hash {origin["data_hash"]} |
| training | protocol {protocol}, budget {origin["budget"]}, seed {origin["seed"]} |
| code | myoflow {origin["myoflow"]}, commit {origin["git_commit"] or "unknown"} |

## Score

{_values_score(result) if result.targets else _score(result)}

## Limits

{_LIMITS[result.task.name]} This is not a medical device.
""" + (f"\n## Credit\n{credits}\n" if credits else "")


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
        lines.append(_UNTESTED)
    if result.control is not None:
        lines.append(f"A control trained on the calibration alone: {percent(result.control)}%.")
    lines.append(f"Rest is {'a' if result.rest_is_a_class else 'not a'} class.")
    return "\n".join(lines + [_LEAKY] * result.provenance["leaky"])


def _values_score(result: Result) -> str:
    figures, people = result.metrics(), len(result.scores)
    lines = [f"Mean R² over the targets on validation data: {result.validation_score:.3f}."]
    if people:
        whom = f"over {people} people" if people > 1 else "of one person"
        lines.append(f"On test data {whom}: {figures['r2']:.3f}, with RMSE {figures['rmse']:.4g}.")
    else:
        lines.append(_UNTESTED)
    return "\n".join(lines + [_LEAKY] * result.provenance["leaky"])


def _names(names: Iterable[str]) -> str:
    """Names come from the recordings, and must not be read as Markdown or HTML."""
    return ", ".join(re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", " ".join(n.split())) for n in names)
