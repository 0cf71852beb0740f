import shutil

import pytest

from myoflow.pipeline import fingerprints
from myoflow.pipeline.params import Params, compose
from myoflow.pipeline.prepare import prepare
from myoflow.pipeline.work import Work
from tests.support import ROOT

METHODS = "method=[lda,efm-eca,synergy]"


@pytest.mark.parametrize(
    ("file", "addition", "stages"),
    [
        ("signal/filters.py", "# a remark", ""),
        ("networks/eca_cnn.py", "X = 1", "tune-efm-eca train-efm-eca"),
        ("signal/hudgins.py", "X = 1", "tune-lda featurize-lda train-lda"),
        (
            "signal/filters.py",
            "X = 1",
            "tune-efm-eca featurize-efm-eca train-efm-eca "
            "tune-synergy featurize-synergy train-synergy",
        ),
        ("recordings/formats/edf.py", "X = 1", "ingest"),
        ("recordings/sets/ninapro.py", "X = 1", "ingest"),
        ("evaluation/report/charts.py", "X = 1", "select"),
        ("evaluation/report/templates/style.css", "p {}", "select"),
    ],
)
def test_a_change_of_code_reaches_the_stages_that_run_it(
    file, addition, stages, tmp_path, monkeypatch
):
    source = shutil.copytree(
        ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(fingerprints, "_ROOT", source)
    work = Work(Params.of(compose([METHODS, "dataset=simulated"]), "test"), tmp_path)

    def listed():
        prepare(work)
        fingerprints._read.cache_clear()
        return {path.stem: path.read_text() for path in (tmp_path / "code").iterdir()}

    before = listed()
    with (source / "myoflow" / file).open("a") as changed:
        print(addition, file=changed)
    assert {name for name, text in listed().items() if text != before[name]} == set(stages.split())
