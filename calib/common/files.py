"""Writing files so that a failure leaves the old one in place, and nothing beside it."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from calib.errors import CalibError

if sys.platform != "win32":
    import fcntl

_SCRATCH = ".{}.partial"


@contextmanager
def replacing(path: Path, like: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path``, in one step, if the block succeeds.

    The new file has the permissions and owner of the old one, or of ``like``. A link stays a link.
    """
    target = Path(os.path.realpath(path))
    scratch, like = target.with_name(_SCRATCH.format(uuid.uuid4().hex[:12])), like or target
    try:
        if target.exists() and not target.is_file():
            raise OSError("it is not an ordinary file")
        target.parent.mkdir(parents=True, exist_ok=True)
        _sweep(target.parent)
        try:
            scratch.touch(0o600 if like.exists() else 0o666)
            with scratch.open("rb+") as file:
                lock(file.fileno())
                yield scratch
                os.fsync(file.fileno())
                if like.exists():
                    _copy_permissions(like, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise CalibError(
            f"Cannot write {path}: {error.strerror or error}. Nothing was changed."
        ) from None


def write_file(path: Path, content: str | bytes, like: Path | None = None) -> None:
    """Write a whole file or nothing. Text is UTF-8."""
    with replacing(path, like) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def _copy_permissions(source: Path, copy: Path) -> None:
    """As far as the user and the file system allow. Access lists are among the attributes."""
    about = source.stat()
    if sys.platform != "win32":
        for owner in (-1, about.st_uid):
            with suppress(OSError):
                os.chown(copy, owner, about.st_gid)
    with suppress(OSError):
        shutil.copystat(source, copy)
        os.utime(copy)


def lock(descriptor: int, *, wait: bool = False) -> bool:
    """Hold an open file, unless another writer does. Windows itself guards a file in use."""
    if sys.platform != "win32":
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _sweep(folder: Path) -> None:
    """Remove what a killed writer left. A live one holds a lock, but for an instant at each end."""
    for scratch in folder.glob(_SCRATCH.format("[0-9a-f]" * 12)):
        with suppress(OSError):
            for pause in (0.2, 0):
                with scratch.open("rb+") as file:
                    if not lock(file.fileno()):
                        break
                time.sleep(pause)
            else:
                scratch.unlink()
