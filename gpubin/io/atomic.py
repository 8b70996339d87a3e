"""Files that appear whole or not at all, even after a power cut."""

import contextlib
import errno
import os
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path


@contextlib.contextmanager
def staged(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Gives a temporary path to write for each path, and renames them all if the block succeeds."""
    # Beside the target, since a rename is atomic only within one file system. Not built on the target's
    # name, which may already be as long as a name can be.
    temporaries = [path.with_name(f".gpubin-{secrets.token_hex(8)}.part") for path in paths]
    folders = {path.parent for path in paths}
    changed = set(folders)
    for folder in folders:
        changed.update(new.parent for new in (folder, *folder.parents) if not new.exists())
        folder.mkdir(parents=True, exist_ok=True)
    try:
        yield temporaries
        for temporary in temporaries:
            sync(temporary)
        for temporary, path in zip(temporaries, paths, strict=True):
            temporary.replace(path)
    except BaseException:
        for temporary in temporaries:
            temporary.unlink(missing_ok=True)
        raise
    for folder in changed:
        with contextlib.suppress(PermissionError):  # Windows cannot open a folder
            sync(folder, os.O_RDONLY)


def sync(path: str | Path, flags: int = os.O_RDWR) -> None:
    """So that a power cut cannot leave it empty. A network disk may say only now that it is full."""
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems have no such call
            raise
    finally:
        os.close(descriptor)
