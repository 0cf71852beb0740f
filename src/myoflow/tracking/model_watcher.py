"""Keeping a local copy of an MLflow model, and of whatever its alias comes to name."""

import os
import re
import shutil
import time
from importlib.util import find_spec
from pathlib import Path

from myoflow.console import warn
from myoflow.errors import MyoflowError
from myoflow.runtime.starter import bundle_folder
from myoflow.tracking.store import open_store, store_folder

_POLL_SECONDS = 2
_RETRY_SECONDS = 30


def is_uri(model: str) -> bool:
    return re.match(r"[a-z][a-z0-9+-]+:/", model) is not None


def profiles_for(model: str | None) -> Path | None:
    """A copy from MLflow is temporary, so its profiles live beside the workspace's store."""
    return store_folder() / "profiles" if model is None or is_uri(model) else None


def fetch(model: str | None, folder: Path) -> Path:
    """The bundle that a command's MODEL names: a folder, an MLflow URI, or else the champion."""
    if model is not None and not is_uri(model):
        return bundle_folder(model)
    return ModelWatcher(model, folder).bundle


class ModelWatcher:
    """`bundle` is a link that only ever points at a bundle that has been loaded and run."""

    def __init__(self, uri: str | None, folder: Path) -> None:
        if find_spec("mlflow") is None:
            raise MyoflowError("this install has no MLflow. Name a bundle's folder.")
        if not (os.environ.get("MLFLOW_TRACKING_URI") or (store_folder() / "mlflow.db").exists()):
            raise MyoflowError(
                "there is no champion here. Run `dvc repro`, set MLFLOW_TRACKING_URI, "
                "or name a bundle's folder."
            )
        from myoflow.tracking.registry import CHAMPION

        self.bundle = folder / "model"
        self._folder, self._uri, self._client = folder, uri or CHAMPION, open_store()
        self._alias = re.fullmatch(r"models:/([^/@]+)@([^/]+)", self._uri)
        self._copies: list[Path] = []
        self._fetched = 0
        try:
            self._held = self._named()
        except MyoflowError:
            self._held = self._uri  # fetching it says what is wrong
        self._take(self._held)

    def follow(self) -> None:
        """Runs for ever, unless the URI names one fixed model."""
        complaint, refused, retry_at = None, None, 0.0
        while self._alias:
            time.sleep(_POLL_SECONDS)
            try:
                named = self._named()
                if named == self._held or (named == refused and time.monotonic() < retry_at):
                    continue
                refused, retry_at = named, time.monotonic() + _RETRY_SECONDS
                self._take(named)
                self._held, complaint, refused = named, None, None
            except Exception as error:  # whatever is wrong with the store, serving must go on
                if complaint != (about := (refused, type(error))):
                    warn(f"the new {self._uri} is refused, and {self._held} goes on. {error}")
                complaint = about

    def _named(self) -> str:
        """The fixed URI of what the alias names now."""
        from mlflow.exceptions import MlflowException

        if self._alias is None:
            return self._uri
        name, alias = self._alias.groups()
        try:
            return f"models:/{name}/{self._client.get_model_version_by_alias(name, alias).version}"
        except MlflowException as error:
            raise MyoflowError(f"MLflow cannot give it ({error.message}).") from None

    def _take(self, uri: str) -> None:
        from myoflow.runtime.recognizer import Recognizer
        from myoflow.tracking.registry import fetch_bundle

        self._fetched += 1
        copy = self._folder / f"copy-{self._fetched}"
        try:
            bundle = fetch_bundle(uri, copy)
            Recognizer.load(bundle)
        except BaseException:
            shutil.rmtree(copy, ignore_errors=True)
            raise
        link = self._folder / "next"
        link.symlink_to(bundle.absolute(), target_is_directory=True)
        link.replace(self.bundle)
        self._copies.append(copy)
        if len(self._copies) > 2:  # a worker may still be reading the one before
            shutil.rmtree(self._copies.pop(0), ignore_errors=True)
