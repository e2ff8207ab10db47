"""One small file for each finished series, so that a stopped study resumes."""

import hashlib
import io
import warnings
from pathlib import Path

import pandas as pd

from tsval.data.files import write_atomically

# Format 1: this line, the SHA-256 of the key and the rest, then a Parquet table.
_MAGIC = b"tsval checkpoint 1\n"


class Checkpoints:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._warned = False

    def load(self, key: str) -> pd.DataFrame | None:
        """The table stored under `key`; None if there is none or it is damaged."""
        try:
            content = (self.folder / key).read_bytes()
        except OSError:
            return None
        body = content[len(_MAGIC) + 32 :]
        return pd.read_parquet(io.BytesIO(body)) if content == _sealed(key, body) else None

    def save(self, key: str, table: pd.DataFrame) -> None:
        """Store a table. A full disk costs the checkpoint, not the run."""
        try:
            write_atomically(self.folder / key, _sealed(key, table.to_parquet()))
        except OSError as error:
            if not self._warned:
                warnings.warn(
                    f"cannot write checkpoints to {self.folder} ({error.strerror}): "
                    "the run goes on, but a rerun will repeat these series",
                    stacklevel=2,
                )
            self._warned = True


def _sealed(key: str, body: bytes) -> bytes:
    return _MAGIC + hashlib.sha256(key.encode() + body).digest() + body
