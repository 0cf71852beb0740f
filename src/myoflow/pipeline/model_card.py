"""The short card that travels in each bundle."""

from myoflow.pipeline.results import Result
from myoflow.runtime.recognizer import Recognizer


def percent(value: float | None, interval: tuple[float, float] | None = None) -> str:
    if value is None:
        return "-"
    spread = f" ({100 * interval[0]:.1f} to {100 * interval[1]:.1f})" if interval else ""
    return f"{100 * value:.1f}{spread}"


def model_card(result: Result, model: Recognizer) -> str:
    origin, figures = result.provenance, result.metrics()
    data = f"{origin['dataset']}{' (simulated)' * origin['simulated']}"
    motion = f", and {model.acc_channels} axes of acceleration" * bool(model.acc_channels)
    if not result.scores:
        score = "Nothing was held out for testing, so this model has no test score."
    else:
        balanced = percent(figures["balanced_accuracy"], figures["balanced_accuracy_interval"])
        score = (
            f"Balanced accuracy per window, in %, over {figures['people']} people (95% interval): "
            f"{balanced}. Plain accuracy: {percent(figures['accuracy'])}. "
            f"Rest is {'a' if result.rest_is_a_class else 'not a'} class."
        )
    if origin["leaky"]:
        score += " **The split is leaky: this score will not hold on a live arm.**"
    return f"""# {model.version}

Recognises these gestures from forearm EMG: {", ".join(model.gestures)}.

| | |
|---|---|
| input | {model.channels} channels at {model.rate:g} Hz{motion}, in the training data's units |
| window, context | {result.window_ms:g} ms, {result.context_ms:g} ms |
| people with their own model | {", ".join(model.users) or "none: one pooled model"} |
| data | {data}, hash {origin["data_hash"]} |
| training | protocol {origin["protocol"]}, budget {origin["budget"]}, seed {origin["seed"]} |
| code | myoflow {origin["myoflow"]}, commit {origin["git_commit"] or "unknown"} |

## Score

{score}

## Limits

The score is for held gestures, from 200 ms after their start. Expect it to fall for another
person, device or placement of the band: calibrate first. This is not a medical device.
"""
