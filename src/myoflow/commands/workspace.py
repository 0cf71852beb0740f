"""Making and configuring a folder in which `dvc repro` runs."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import yaml

from myoflow.errors import MyoflowError
from myoflow.files import project_file, write_atomically
from myoflow.readers.source import Source
from myoflow.run.params import Params, compose

_COPIED = ("dvc.yaml", "params.yaml", "stage", ".dvc/config", ".dvcignore")
_IGNORED = "/.venv\n/data/\n/work/\n/mlflow/\n/dvc_plots/\n"


def init(folder: Path) -> None:
    if not shutil.which("git"):
        raise MyoflowError("git: it is not installed, and DVC needs it. Install git.")
    made = (*_COPIED, "conf", "requirements.txt")
    if taken := [name for name in made if (folder / name).exists()]:
        raise MyoflowError(f"{folder}: it already has {', '.join(taken)}. Choose a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["git", "init", "--quiet"], cwd=folder, check=True)
    shutil.copytree(project_file("conf"), folder / "conf", copy_function=shutil.copyfile)
    for name in _COPIED:
        write_atomically(folder / name, project_file(name).read_bytes())
    for path in (folder / "conf/config.yaml", folder / "params.yaml"):
        # A workspace has no source: it follows the installed release, which this file names.
        text = path.read_text("utf-8").replace("code: src/myoflow", "code: requirements.txt")
        write_atomically(path, text)
    write_atomically(folder / "requirements.txt", f"myoflow=={version('myoflow')}\n")
    write_atomically(folder / ".dvc/.gitignore", "/config.local\n/tmp\n/cache\n")
    with (folder / ".gitignore").open("a") as file:
        file.write(f"\n{_IGNORED}")
    if sys.prefix != sys.base_prefix and not (folder / ".venv").exists():
        (folder / ".venv").symlink_to(sys.prefix)
    _first_commit(folder, [*made, ".gitignore", ".dvc/.gitignore"])


def _first_commit(folder: Path, paths: list[str]) -> None:
    """`dvc exp run` needs a commit to start from. A repository with history is left alone."""

    def git(*arguments: str) -> bool:
        return not subprocess.run(["git", *arguments], cwd=folder, capture_output=True).returncode

    if not git("rev-parse", "HEAD"):
        nameless = ["-c", "user.name=myoflow", "-c", "user.email=myoflow@localhost"]
        identity = [] if git("config", "user.email") else nameless
        git("add", *paths)
        git(*identity, "commit", "--message", "Start a myoflow workspace")


def configure(overrides: Sequence[str]) -> None:
    if not Path("dvc.yaml").exists():
        raise MyoflowError(
            "dvc.yaml: not in this folder. Go to a workspace, or `myoflow init` one."
        )
    values = compose(overrides)
    Source.from_config(Params.of(values, "settings").dataset)
    header = "# Written from conf/ by `myoflow configure` or `dvc exp run`.\n"
    text = yaml.safe_dump(values, sort_keys=False, default_flow_style=False, allow_unicode=True)
    write_atomically(Path("params.yaml"), header + text)
