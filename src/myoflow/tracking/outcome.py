"""What select leaves for `myoflow results`, which must not wait for MLflow to import."""

import shutil
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path

from myoflow.errors import MyoflowError
from myoflow.files import check_format, read_json, write_json
from myoflow.tracking.champion import Status
from myoflow.tracking.store import store_folder

FORMAT_VERSION = 1
FILE_NAME = "champion.json"
REPORT_NAME = "report.html"
_VERSIONED = ("dvc.lock", "params.yaml", "conf")


@dataclass(frozen=True)
class Outcome:
    status: Status
    method: str | None
    """The run's winner, as is `version`. It is the champion if crowned or unchanged."""
    version: str | None
    champion: str | None
    """The version that held the alias when the run ended."""
    reason: str
    verdict: str
    table: str
    warnings: list[str]

    def write(self, work: Path) -> None:
        write_json(work / FILE_NAME, {"format_version": FORMAT_VERSION, **asdict(self)})
        _promotion_path().unlink(missing_ok=True)


def note_promotion(verdict: str) -> None:
    """Kept beside the store, since `champion.json` is DVC's to change."""
    write_json(_promotion_path(), {"format_version": FORMAT_VERSION, "verdict": verdict})


def last_run() -> tuple[list[str], str]:
    """The warnings and the summary of the workspace's latest finished run."""
    work = store_folder().parent / "work"
    if not (work / FILE_NAME).is_file() or not (work / REPORT_NAME).is_file():
        raise MyoflowError(f"{work}: it holds no finished run. Run `dvc repro` in a workspace.")
    stored = _read(work / FILE_NAME)
    promoted = _promotion_path().exists()
    verdict = (_read(_promotion_path()) if promoted else stored)["verdict"]
    steps = [f"The report:    {work / REPORT_NAME}", "Compare runs:  myoflow ui"]
    steps += ["Serve it:      myoflow serve"] * bool(promoted or stored["champion"])
    steps += [f"Version it:    {command}"] if (command := commit_command(work.parent)) else []
    return stored["warnings"], "\n".join(
        [stored["table"], "", stored["reason"], verdict, "", *steps]
    )


def commit_command(workspace: Path) -> str | None:
    """What records a run in git: dvc.lock versions its data and features. None once it is."""
    if not (shutil.which("git") and (workspace / "dvc.lock").exists()):
        return None
    status = ["git", "status", "--porcelain", "--"]
    changed = [
        name
        for name in _VERSIONED
        if subprocess.run([*status, name], cwd=workspace, capture_output=True).stdout
    ]
    return f"git add {' '.join(changed)} && git commit" if changed else None


def _promotion_path() -> Path:
    return store_folder() / "promotion.json"


def _read(path: Path) -> dict:
    stored = read_json(path)
    version = stored.get("format_version") if isinstance(stored, dict) else None
    check_format(path, version, FORMAT_VERSION)
    return stored
