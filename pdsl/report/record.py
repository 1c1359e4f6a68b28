"""The run record: results with all that went into them, as JSON. See docs/results.md."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import asdict, fields
from importlib import metadata
from pathlib import Path
from typing import Any, NoReturn, TextIO

from pdsl.data import Provenance
from pdsl.diagnostics import Diagnostic, PdslError, error
from pdsl.report.document import Document
from pdsl.report.table import Row
from pdsl.runtime.results import Options, Outcome, RuleCount, Run
from pdsl.structs import dataclass
from pdsl.version import ARITHMETIC, __version__

FORMAT = "pdsl run record"
VERSION = 1
_PACKAGES = ("lark", "llvmlite", "numba", "numpy", "scipy")


@dataclass(frozen=True)
class ModelFile:
    name: str
    path: str | None
    sha256: str
    text: str


@dataclass(frozen=True)
class DataFile:
    """`name` is what the model calls the figures that it read from `path`."""

    name: str
    path: str
    sha256: str
    summary: str


@dataclass(frozen=True)
class Scenario:
    """`rules` holds the frequencies as they are in the file."""

    name: str
    description: str
    paths: int
    seed: int
    rules: list[Any]


@dataclass(frozen=True)
class Record:
    """`columns` and `rows` compare with those of a `LongTable`. The first model is the main one."""

    title: str
    command: str
    arguments: Mapping[str, Any]
    options: Options
    data_options: Mapping[str, str]
    scenarios: tuple[Scenario, ...]
    packages: Mapping[str, str]
    models: tuple[ModelFile, ...]
    data: tuple[DataFile, ...]
    columns: list[str]
    rows: list[Row]


def text_hash(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()


def package_versions() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in _PACKAGES}
    own = {"pdsl": __version__, "pdsl's arithmetic": ARITHMETIC}
    return {**own, "python": platform.python_version(), **versions}


def write_record(document: Document, stream: TextIO) -> None:
    run = document.run or Run((), Options(), ())
    head = {
        "format": FORMAT,
        "version": VERSION,
        "title": document.title,
        "command": {"name": document.command, "arguments": dict(document.arguments)},
        "options": {**asdict(run.options), "data": dict(run.data)},
        "scenarios": [asdict(_scenario(outcome)) for outcome in run.outcomes],
        "accepted": [_accepted(note) for note in run.accepted],
        "packages": package_versions(),
        "models": [
            asdict(ModelFile(s.name, str(s.path) if s.path else None, text_hash(s.text), s.text))
            for s in run.sources
        ],
        "data": list({repr(entry): entry for entry in map(_reading, run.readings)}.values()),
    }
    # The rows are written one to a line as they come, so that two records compare line by line.
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    opening = json.dumps(head, ensure_ascii=False, allow_nan=False, indent=2).removesuffix("\n}")
    stream.write(f'{opening},\n  "columns": {encode(document.table.columns)},\n  "rows": [')
    stream.writelines(
        f"{',' if number else ''}\n    {encode(row)}"
        for number, row in enumerate(document.table.rows())
    )
    stream.write("\n  ]\n}\n")


def _reading(reading: Provenance) -> dict[str, object]:
    """The account is for those who read the record. A rerun does not need it."""
    return {
        **asdict(DataFile(reading.name, reading.file, reading.sha256, reading.summary)),
        "cells": [asdict(share) for share in reading.shares],
        "doubts": [{"code": note.code, "message": note.message} for note in reading.notes],
    }


def _accepted(note: Diagnostic) -> dict[str, object]:
    assert note.acceptance is not None
    line = note.acceptance.statement
    place = {"file": line.source.name, "line": line.line}
    return {"code": note.code, **place, "message": note.message, "reason": note.acceptance.reason}


def _scenario(outcome: Outcome) -> Scenario:
    rules = [_frequencies(count) for count in outcome.rules]
    description = outcome.program.description
    return Scenario(outcome.scenario, description, outcome.paths, outcome.seed, rules)


def _frequencies(count: RuleCount) -> dict[str, object]:
    rule = count.rule
    return {
        "name": rule.name,
        "file": rule.span.source.name,
        "line": rule.span.line,
        "rows": [
            {"text": row.span.text, "share_of_steps": share, "share_of_paths": ever}
            for row, share, ever in zip(rule.rows, count.shares, count.ever, strict=True)
        ],
    }


class _Damage(Exception):
    """What is wrong inside a record, in words."""


def read_record(path: Path) -> Record:
    content = _load(path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise _foreign(path)
    try:
        version = _entry(content, "version", int)
        if version > VERSION:
            message = f"`{path}` is a record of version {version}, from a newer pdsl"
            remedy = f"Upgrade pdsl. This is pdsl {__version__}, which reads version {VERSION}."
            raise error("E813", message, None, remedy)
        if version < 1:
            raise _Damage(f"there is no version {version}")
        return _record(content)
    except _Damage as damage:
        raise damaged(path, str(damage)) from None


def _load(path: Path) -> object:
    try:
        if path.exists() and not path.is_file():
            raise _foreign(path)
        raw = path.read_bytes()
    except OSError as fault:
        message = f"`{path}` cannot be read: {(fault.strerror or str(fault)).lower()}"
        raise error("E810", message, None, "Check the file's name and folder.") from fault
    try:
        # Given bytes, json knows a byte-order mark and the UTF-16 that PowerShell's `>` writes.
        return json.loads(raw, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as fault:
        if FORMAT.encode() not in raw[:400].replace(b"\0", b""):
            raise _foreign(path) from None
        if isinstance(fault, json.JSONDecodeError):
            raise damaged(path, f"it breaks off or is garbled at line {fault.lineno}") from None
        raise damaged(path, "it is not JSON in UTF-8 any more") from None


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(name)


def _record(content: object) -> Record:
    command, options = _entry(content, "command", dict), _entry(content, "options", dict)
    models = _entries(content, "models", ModelFile, str, str | None, str, str)
    for model in models:
        if text_hash(model.text) != model.sha256:
            raise _Damage(f"the text of `{model.name}` does not match its hash")
    columns = _list(content, "columns", str)
    rows = _list(content, "rows", list)
    for number, row in enumerate(rows, 1):
        if len(row) != len(columns) or not all(_is(cell, str | int | float | None) for cell in row):
            raise _Damage(f"row {number} of the results does not fit the columns")
    return Record(
        _entry(content, "title", str),
        _entry(command, "name", str),
        _entry(command, "arguments", dict),
        _options(options),
        _texts(options, "data"),
        _entries(content, "scenarios", Scenario, str, str, int, int, list),
        _texts(content, "packages"),
        models,
        _entries(content, "data", DataFile, str, str, str, str),
        columns,
        list(map(tuple, rows)),
    )


def _options(options: object) -> Options:
    try:
        return Options(
            set=tuple(_list(options, "set", str)),
            show=tuple(_list(options, "show", str)),
            paths=_entry(options, "paths", int | None),
            seed=_entry(options, "seed", int | None),
            percentiles=tuple(_list(options, "percentiles", int | float)),
            engine=_entry(options, "engine", str),
            threads=_entry(options, "threads", int | None),
            cluster=_entry(options, "cluster", str | None),
            details=_entry(options, "details", bool),
        )
    except ValueError as fault:
        raise _Damage(str(fault)) from None


def _is(value: object, kind: Any) -> bool:
    return kind is bool if isinstance(value, bool) else isinstance(value, kind)


def _entry(owner: Any, key: str, kind: Any) -> Any:
    if key not in owner:
        raise _Damage(f"`{key}` is missing")
    if not _is(owner[key], kind):
        raise _Damage(f"`{key}` holds the wrong kind of value")
    return owner[key]


def _list(owner: object, key: str, kind: Any) -> list[Any]:
    items: list[Any] = _entry(owner, key, list)
    for item in items:
        _entry({key: item}, key, kind)
    return items


def _texts(owner: object, key: str) -> dict[str, str]:
    texts = _entry(owner, key, dict)
    return {name: _entry(texts, name, str) for name in texts}


def _entries(owner: object, key: str, make: Any, *kinds: Any) -> tuple[Any, ...]:
    """A list of objects as dataclasses, whose fields have `kinds` in order."""
    expected = list(zip(fields(make), kinds, strict=True))
    return tuple(
        make(*(_entry(item, part.name, kind) for part, kind in expected))
        for item in _list(owner, key, dict)
    )


def _foreign(path: Path) -> PdslError:
    remedy = "A record is the file that `pdsl run model.pen --out record.json` writes."
    return error("E811", f"`{path}` is not a run record", None, remedy)


def damaged(path: Path, cause: str) -> PdslError:
    remedy = "Use an unedited copy of the record, or run the model again to make a new one."
    return error("E812", f"the record `{path}` is damaged: {cause}", None, remedy)
