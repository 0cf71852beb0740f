"""The ingest stage: any source into one memory-mappable form."""

from myoflow.console import say
from myoflow.pipeline.work import Work
from myoflow.recordings.dataset import Dataset
from myoflow.recordings.reading import read
from myoflow.recordings.source import Source


def ingest(work: Work) -> None:
    source = Source.from_config(work.params.dataset)
    dataset = Dataset.write(read(source), source.conventions, work.ingested)
    people = f"{len(dataset.users)} people" if len(dataset.users) > 1 else "1 person"
    say(
        f"{source.name}{' (simulated)' * source.simulated}: {people}, "
        f"{len(dataset.gestures)} gestures, {dataset.index.channels} channels at "
        f"{dataset.rate:g} Hz, {len(dataset.emg) / dataset.rate / 60:.1f} minutes"
    )
