"""The prepare stage: see that the recordings are there, and note the code behind each stage."""

from myoflow.files import write_atomically
from myoflow.pipeline.fingerprints import fingerprint
from myoflow.pipeline.work import Work
from myoflow.recordings.download import ensure_present
from myoflow.recordings.source import Source


def prepare(work: Work) -> None:
    ensure_present(Source.from_config(work.params.dataset))
    stages = {"ingest": ["pipeline.ingest"], "select": ["pipeline.select"]}
    for method in work.params.methods:
        module = f"methods.{method.replace('-', '_')}"
        stages[f"tune-{method}"] = ["pipeline.tune", module]
        stages[f"featurize-{method}"] = ["pipeline.featurize", *_signal_modules(module)]
        stages[f"train-{method}"] = ["pipeline.train", module]
    for stage, modules in stages.items():
        write_atomically(work.code(stage), fingerprint(*(f"myoflow.{m}" for m in modules)))


def _signal_modules(method_module: str) -> list[str]:
    """Featurize loads the method's front end by name, and nothing else of the method."""
    used = fingerprint(f"myoflow.{method_module}").split()
    return [name.removeprefix("myoflow.") for name in used if name.startswith("myoflow.signal.")]
