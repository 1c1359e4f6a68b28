"""Checking where a file is to go, and putting it there whole or not at all."""

import errno
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pdsl.diagnostics import PdslError, did_you_mean, error


def check_place(path: Path, extensions: Collection[str], inputs: Iterable[Path]) -> None:
    try:
        if path.is_dir():
            remedy = f"Name a file in it, such as `{path / 'results.xlsx'}`."
            raise error("E802", f"`{path}` is a folder, not a file", None, remedy)
        _check_extension(path, extensions)
        folder = _target(path).parent
        if not folder.is_dir():
            message = f"there is no folder `{path.parent}` to write `{path.name}` in"
            raise error("E802", message, None, "Create the folder first, or choose another.")
        if path.exists():
            _check_replaceable(path, inputs)
        if not os.access(folder, os.W_OK):
            raise PermissionError
    except OSError as fault:
        raise _unwritable(path, fault) from fault


def _check_extension(path: Path, extensions: Collection[str]) -> None:
    if path.suffix.lower() not in extensions:
        *others, last = extensions
        nearest = did_you_mean(path.suffix[1:], [extension[1:] for extension in extensions])
        endings = f"{', '.join(others)} or {last}" if others else last
        remedy = f"{nearest} End the name in {endings}.".lstrip()
        raise error("E801", f"`{path}` is not a kind of file that pdsl writes", None, remedy)


def _check_replaceable(path: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        if source.exists() and path.samefile(source):
            alias = "" if source.name == path.name else f" as `{source.name}`"
            message = f"the results would overwrite `{path}`, which this run reads{alias}"
            raise error("E803", message, None, "Give the results another name.")
    if not path.is_file():
        raise error("E802", f"`{path}` is not an ordinary file", None, "Choose another name.")
    # Opening to append changes nothing, and fails if the file is read-only or Excel holds it.
    path.open("ab").close()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` only once it is complete."""
    target = _target(path)
    draft = target.with_name(f".pdsl-{os.urandom(6).hex()}.tmp")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            # Some network drives keep no permissions.
            with suppress(OSError):
                shutil.copymode(target, draft)
        yield draft
        with draft.open("ab") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as fault:
        raise _unwritable(path, fault) from fault
    finally:
        with suppress(OSError):
            draft.unlink()


def is_same_file(one: Path, other: Path) -> bool:
    """Whether writing one would replace the other. Neither need exist yet."""
    one, other = _target(one), _target(other)
    with suppress(OSError):
        if os.path.normcase(one.name) == os.path.normcase(other.name):
            return one.parent.samefile(other.parent)
        # Other systems may ignore case too, which shows only once the file is there.
        return one.name.casefold() == other.name.casefold() and one.samefile(other)
    return False


def _target(path: Path) -> Path:
    """The file behind any links, so that a link stays a link."""
    return Path(os.path.realpath(path))


def _unwritable(path: Path, fault: OSError) -> PdslError:
    kept = "An earlier file of that name is unchanged."
    if fault.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        remedy = f"Free some space, or write to another disk. {kept}"
        return error("E805", f"there is no room on the disk for `{path}`", None, remedy)
    if isinstance(fault, PermissionError):
        cause = "it is open in another program, or it or its folder is read-only"
        remedy = "If it is open in Excel, close it there. Otherwise choose another name or folder."
    else:
        cause = (fault.strerror or str(fault)).lower()
        remedy = f"Choose another name or folder. {kept}"
    return error("E804", f"`{path}` cannot be written: {cause}", None, remedy)
