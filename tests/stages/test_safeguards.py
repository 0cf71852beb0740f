import subprocess

from myoflow.recordings.simulated import simulate
from myoflow.recordings.writing import write_csv
from tests.support import run


def test_an_experiment_commits_no_recordings_and_names_a_link(tmp_path):
    workspace, (ann, bob) = tmp_path / "workspace", simulate(repetitions=2)
    run("myoflow", "init", workspace)
    write_csv(ann, workspace / "takes/ann/take.csv")
    write_csv(bob, tmp_path / "bob/take.csv")
    (workspace / "takes/bob").symlink_to(tmp_path / "bob")
    settings = [f"-Sdataset{s}" for s in ("=csv", ".rate=200", ".path=takes")]
    names = {
        f"GIT_{who}_{what}": "a@b" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")
    }
    done = run("dvc", "exp", "run", "ingest", *settings, cwd=workspace, env=names)
    assert "does not see changes" in " ".join(done.stderr.split())
    command = ["git", "log", "--all", "--name-only", "--format="]
    committed = subprocess.run(command, cwd=workspace, capture_output=True, text=True).stdout
    assert "dvc.lock" in committed
    assert "take.csv" not in committed
