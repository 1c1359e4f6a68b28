"""Where data comes from."""

import stat
from pathlib import Path
from typing import Any

from pdsl.data import limits
from pdsl.diagnostics import PdslError, error
from pdsl.structs import dataclass


@dataclass(frozen=True, eq=False)
class Frame:
    """A pandas DataFrame that stands in for a file. Named index levels count as columns.

    It is read once, so wrap the DataFrame anew after changing it.
    """

    name: str
    frame: Any


DataSource = Path | Frame


def version_of(path: Path) -> tuple[int, int]:
    """What changes when a file does. Anything but a regular file could block or never end."""
    try:
        status = path.stat()
    except (OSError, ValueError) as fault:
        raise unreadable(path, fault) from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise error("E503", f"{path} is {kind}, and not a file", remedy="Name a data file.")
    limits.enforce(status.st_size, limits.FILE_BYTES, path.name, "bytes")
    return status.st_mtime_ns, status.st_size


def unreadable(path: Path, fault: Exception) -> PdslError:
    return error(
        "E503",
        f"cannot read {path}: {getattr(fault, 'strerror', None) or fault}",
        remedy="Check the name, and close any program that keeps the file locked.",
    )


def damaged(name: str, kind: str, fault: BaseException) -> PdslError:
    detail = " ".join(str(fault).split())[:120] or type(fault).__name__
    message = f"{name} is not a readable {kind} ({detail})"
    return error("E503", message, remedy="Save or download the file again.")
