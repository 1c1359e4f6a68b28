"""Where pdsl keeps what it ships and what it caches."""

import os
import sys
from functools import cache
from pathlib import Path


@cache
def shipped(relative: str) -> Path:
    """A file or folder of grammar/, stdlib/ or docs/errors/, in a checkout or a wheel."""
    package = Path(__file__).resolve().parent
    in_checkout = (package.parent / "grammar" / "pen.lark").is_file()
    return (package.parent if in_checkout else package / "shipped") / relative


def private_cache(part: str) -> Path | None:
    """A cache folder that only this user can write, or None if there can be none."""
    if not (name := os.environ.get("PDSL_CACHE")):
        from platformdirs import user_cache_dir

        name = user_cache_dir("pdsl", appauthor=False)
    root = Path(name)
    folder = root / part
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    # The cache holds code, so a folder that someone else can write is not trusted.
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder
