"""What a calibration learns about one wearer, and the folder that keeps it."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from myoflow.arrays import Array
from myoflow.errors import MyoflowError
from myoflow.files import check_format, write_atomically
from myoflow.runtime.activity import Activity
from myoflow.runtime.archive import pack, unpack

FORMAT_VERSION = 1
LONGEST_NAME = 128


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


class ProfileStore:
    """One file for each wearer, under the id of the bundle that it was fitted for.

    Files are named by a hash, so no user name reaches the file system. Each look-up checks the
    file, so a profile written by another process is seen at once.
    """

    def __init__(self, root: Path, bundle_id: str) -> None:
        self._root = root
        self._bundle_id = bundle_id
        self._folder = root / bundle_id
        self._cache: dict[str, tuple[tuple[int, int], Profile]] = {}

    def get(self, user: str) -> Profile | None:
        return self._read(f"{self._folder}/{_file_name(user)}")

    def users(self) -> list[str]:
        found = []
        for path in self._folder.glob("*.npz"):
            try:
                found.append(self._read(str(path)))
            except MyoflowError:
                continue  # reported to its owner; it must not lock the others out
        return sorted(profile.user for profile in found if profile)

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

    def _read(self, path: str) -> Profile | None:
        try:
            status = os.stat(path)  # noqa: PTH116 - a Path costs as much as the call
            stamp = (status.st_ino, status.st_mtime_ns)
            cached = self._cache.get(path)
            if cached is None or cached[0] != stamp:
                cached = self._cache[path] = (stamp, self._parse(Path(path)))
        except FileNotFoundError:
            self._cache.pop(path, None)
            return None
        return cached[1]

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


def _file_name(user: str) -> str:
    return hashlib.sha256(check_name(user, "user").encode()).hexdigest()[:32] + ".npz"
