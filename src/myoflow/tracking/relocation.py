"""Mending a workspace's own MLflow store after the workspace has been moved, renamed or copied."""

import sqlite3
from contextlib import closing
from pathlib import Path

# MLflow stores these as absolute URIs, and has no call that changes them.
_LOCATIONS = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
    "model_versions": "storage_location",
}


def follow_move(folder: Path) -> None:
    """Point the database in `folder` at the artifacts beside it."""
    if not ((folder / "artifacts").is_dir() and (folder / "mlflow.db").is_file()):
        return
    here = (folder / "artifacts").as_uri()
    with closing(sqlite3.connect(folder / "mlflow.db", timeout=30)) as database, database:
        moved = database.execute(
            "SELECT DISTINCT artifact_location FROM experiments "
            "WHERE artifact_location LIKE 'file:%/mlflow/artifacts' AND artifact_location != ?",
            (here,),
        ).fetchall()
        for (old,) in moved:
            for table, column in _LOCATIONS.items():
                database.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"old": old, "new": here},
                )
