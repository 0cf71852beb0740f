"""What a calibration learns about one wearer, and the folder that keeps it."""

import hashlib
import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.files import check_format, write_atomically
from myoflow.runtime.activity import Activity
from myoflow.runtime.archive import pack, unpack

FORMAT_VERSION = 1
LONGEST_NAME = 128
_IDLE_SECONDS = 5

Stamp = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Profile:
    user: str
    model: int
    """Which of the bundle's networks it builds on."""
    gestures: tuple[str, ...]
    activity: Activity
    head: dict[str, Array] = field(default_factory=dict)
    """The calibrator's arrays. Without them the network's own answer stands."""
    mixing: Array | None = None
    """(channels, channels): undoes a turn of the band."""


@dataclass
class _Loaded:
    stamp: Stamp
    profile: Profile
    used: float


class ProfileStore:
    """One file for each wearer, under the id of the bundle that it was fitted for.

    Files are named by a hash, so no user name reaches the file system. Each look-up checks the
    file, so a profile written by another process is seen at once.
    """

    def __init__(self, root: Path, bundle_id: str) -> None:
        self._root = root
        self._bundle_id = bundle_id
        self._folder = root / bundle_id
        self._in_use: dict[str, _Loaded] = {}
        self._owners: dict[tuple[Path, Stamp], str] = {}

    def get(self, user: str) -> Profile | None:
        path, now = f"{self._folder}/{_file_name(user)}", time.monotonic()
        try:
            stamp, loaded = _stamp(path), self._in_use.get(path)
            if loaded is None or loaded.stamp != stamp:
                self._forget_idle(now)
                loaded = self._in_use[path] = _Loaded(stamp, self._parse(Path(path)), now)
        except FileNotFoundError:
            self._in_use.pop(path, None)
            return None
        loaded.used = now
        return loaded.profile

    def users(self) -> list[str]:
        owners = {}
        for path in self._folder.glob("*.npz"):
            # A damaged one is reported to its owner; it must not lock the others out.
            with suppress(MyoflowError, FileNotFoundError):
                key = path, _stamp(path)
                owners[key] = self._owners.get(key) or self._parse(path).user
        self._owners = owners
        return sorted(owners.values())

    def save(self, profile: Profile) -> None:
        header = {
            "format_version": FORMAT_VERSION,
            "bundle": self._bundle_id,
            "user": profile.user,
            "model": profile.model,
            "gestures": profile.gestures,
        }
        groups = {
            "header": {"json": np.frombuffer(json.dumps(header).encode(), np.uint8)},
            "activity": vars(profile.activity),
            "head": profile.head,
            "band": {} if profile.mixing is None else {"mixing": profile.mixing},
        }
        write_atomically(self._folder / _file_name(profile.user), pack(groups))

    def paths(self, user: str) -> list[Path]:
        """The user's profiles for this bundle and for any other."""
        return list(self._root.glob(f"*/{_file_name(user)}"))

    def _forget_idle(self, now: float) -> None:
        """So that memory follows the wearers of the moment, and not all who ever came."""
        for path, loaded in self._in_use.copy().items():
            if now - loaded.used > _IDLE_SECONDS:
                self._in_use.pop(path, None)

    def _parse(self, path: Path) -> Profile:
        content = path.read_bytes()
        try:
            groups = unpack(content)
            header = json.loads(groups["header"]["json"].tobytes())
            check_format(path, header["format_version"], FORMAT_VERSION)
            if header["bundle"] != self._bundle_id:
                raise MyoflowError(f"{path}: fitted for another model. Calibrate again.")
            return Profile(
                header["user"],
                header["model"],
                tuple(header["gestures"]),
                Activity(**groups["activity"]),
                groups.get("head", {}),
                groups.get("band", {}).get("mixing"),
            )
        except MyoflowError:
            raise
        except (ValueError, KeyError, TypeError):
            raise MyoflowError(f"{path}: this profile is damaged. Calibrate again.") from None


def check_name(name: object, field_name: str) -> str:
    if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= LONGEST_NAME):
        raise MyoflowError(
            f"{field_name}: give a name of 1 to {LONGEST_NAME} printable characters."
        )
    return name


def _stamp(path: str | Path) -> Stamp:
    status = os.stat(path)  # noqa: PTH116 - a Path costs as much as the call
    return status.st_ino, status.st_mtime_ns


def _file_name(user: str) -> str:
    return _hashed(check_name(user, "user"))


@lru_cache(1024)
def _hashed(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:32] + ".npz"
