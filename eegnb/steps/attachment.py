"""An array that is too large for the sidecar, and lies beside it under its SHA-256."""

import hashlib
import io
from functools import lru_cache
from pathlib import Path

import numpy as np

from eegnb.errors import EegnbError
from eegnb.io.atomic import write_atomically

SUFFIX = ".eegnb.npy"


class Attachment:
    """In memory until it is saved. After that, only the parts that are asked for are read."""

    def __init__(self, sha256: str, array: np.ndarray | None = None) -> None:
        self.sha256, self._array = sha256, array
        self.folder: Path | None = None

    @classmethod
    def of(cls, array: np.ndarray) -> "Attachment":
        return cls(hashlib.sha256(_encoded(array)).hexdigest(), array)

    @property
    def name(self) -> str:
        """Made from the hash alone, so that a sidecar cannot point at any other file."""
        return f"result-{self.sha256[:16]}{SUFFIX}"

    @property
    def is_there(self) -> bool:
        return self._array is not None or bool(self.folder and (self.folder / self.name).is_file())

    def read(self) -> np.ndarray:
        if (array := self._array) is not None:
            return array
        if self.folder is None or not self._is_whole_in(self.folder):
            raise EegnbError(
                f"The stored result {self.name} is {'damaged' if self.is_there else 'missing'}; "
                "put it back beside the sidecar, clean that way again, or switch that step off."
            )
        return np.load(self.folder / self.name, mmap_mode="r", allow_pickle=False)

    def copy_to(self, folder: Path) -> None:
        """One that is missing stays so, and the rest of the work is saved all the same."""
        is_readable = self._array is not None or (self.folder and self._is_whole_in(self.folder))
        if is_readable and not self._is_whole_in(folder):
            write_atomically(folder / self.name, _encoded(self.read()))

    def move_to(self, folder: Path) -> None:
        self.copy_to(folder)
        self.folder, self._array = folder, None

    def _is_whole_in(self, folder: Path) -> bool:
        if not (path := folder / self.name).is_file():
            return False
        return _sha256_of(path, path.stat().st_size, path.stat().st_mtime_ns) == self.sha256


def _encoded(array: np.ndarray) -> bytes:
    np.save(file := io.BytesIO(), array, allow_pickle=False)
    return file.getvalue()


@lru_cache(maxsize=32)
def _sha256_of(path: Path, *size_and_time: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
