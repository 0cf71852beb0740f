"""The prepare stage: see that the recordings are there, and note the code behind each stage."""

from myoflow.files import write_atomically
from myoflow.pipeline.fingerprints import file_hashes, fingerprint, modules_in
from myoflow.pipeline.work import Work
from myoflow.recordings.download import ensure_present
from myoflow.recordings.source import Source


def prepare(work: Work) -> None:
    ensure_present(Source.from_config(work.params.dataset))
    readers = [*modules_in("myoflow.recordings.formats"), *modules_in("myoflow.recordings.sets")]
    templates = file_hashes("myoflow.evaluation.report.templates")
    stages = {
        "ingest": fingerprint("myoflow.pipeline.ingest", *readers),
        "select": fingerprint("myoflow.pipeline.select") + templates,
    }
    for method in work.params.methods:
        module = f"myoflow.methods.{method.replace('-', '_')}"
        # Featurize loads the method's front end by name, and nothing else of the method.
        front_end = [m for m in fingerprint(module).split() if m.startswith("myoflow.signal.")]
        stages[f"tune-{method}"] = fingerprint("myoflow.pipeline.tune", module)
        stages[f"featurize-{method}"] = fingerprint("myoflow.pipeline.featurize", *front_end)
        stages[f"train-{method}"] = fingerprint("myoflow.pipeline.train", module)
    for stage, listed in stages.items():
        write_atomically(work.code(stage), listed)
