"""Reading a file as a model would."""

import pytest

from pdsl.data import Files, Request
from pdsl.diagnostics import PdslError, Source, Span
from pdsl.ir.nodes import Dim

SPAN = Span(Source("model.pen", 'data x = read("f.csv")\n'), 9, 22)


def dim(name, *labels):
    return Dim(name, tuple(each if isinstance(each, str) else float(each) for each in labels))


YEAR = dim("year", 2025, 2026)
AGE = dim("age", 99, 100)
SEX = dim("sex", "female", "male")


def request(*dims, name="x", fill="", **options):
    return Request(name, SPAN, dims, fill=frozenset(fill.split()), **options)


class Folder:
    """`content` is a file's text or bytes, or a path or a frame that exists already."""

    def __init__(self, path):
        self.path = path

    def save(self, content, name="f.csv"):
        if not isinstance(content, str | bytes):
            return content
        path = self.path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def figures(self, content, *dims, **options):
        return Files().figures(self.save(content), request(*dims, **options))

    def values(self, content, *dims, **options):
        return self.figures(content, *dims, **options).values.tolist()

    def labels(self, content, **options):
        return Files().labels(self.save(content), request(**options)).labels

    def listing(self, content, **options):
        return Files().labels(self.save(content), request(**options))

    def paths(self, content, *dims, **options):
        return Files().scenario_set(self.save(content), request(*dims, **options))


def refusal(code, read, *arguments, **options):
    """The text of the error with which reading must end."""
    with pytest.raises(PdslError) as caught:
        read(*arguments, **options)
    (diagnostic,) = caught.value.diagnostics
    assert (diagnostic.code, diagnostic.span) == (code, SPAN), str(caught.value)
    assert diagnostic.remedy
    return str(caught.value)


def doubts(answer):
    """The messages of an answer's doubts, by their code."""
    return {note.code: note.message for note in answer.provenance.notes}
