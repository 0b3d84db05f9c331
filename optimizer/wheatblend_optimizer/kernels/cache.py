"""Where compiled code is kept between runs."""

import os
import sys
import tempfile
from functools import cache
from hashlib import blake2b
from importlib.metadata import version
from pathlib import Path

_KERNELS = Path(__file__).parent


@cache
def cache_folder() -> Path:
    """A writable folder named for the kernels' source.

    numba notices a change to a function's own file, but not to the file of a function that it calls.
    A folder for each state of all the kernels means that stale code is never loaded.
    """
    digest = blake2b(f"{sys.version} {version('numba')} {_KERNELS}".encode(), digest_size=8)
    for source in sorted(_KERNELS.glob("*.py")):
        digest.update(source.read_bytes())
    name = f"wheatblend-{digest.hexdigest()}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), user_cache):
        if parent and not parent.startswith("~") and _is_writable(Path(parent, name)):
            return Path(parent, name)
    return _private_temporary_folder(name)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _private_temporary_folder(name: str) -> Path:
    """For a user with no home. The cache is code, so a folder that another user could fill won't do."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"{name}-{os.getuid()}")
        if _is_writable(folder):
            status = folder.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o077:
                return folder
    return Path(tempfile.mkdtemp(prefix=name))
