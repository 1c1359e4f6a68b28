"""How large and how deep a model's text may be."""

from pdsl.diagnostics import PdslError, Span, error

LARGEST_FILE = 5_000_000
DEEPEST_NESTING = 100
LONGEST_NAME = 250
MOST_MISTAKES = 100
HIGHEST_UNIT_POWER = 99


def too_large(name: str) -> PdslError:
    return error(
        "E103",
        f"`{name}` is larger than {LARGEST_FILE // 1_000_000} MB, the limit for a model",
        remedy='Keep tables of figures in data files, and bring them in with `read("file.csv")`.',
    )


def too_deep(span: Span) -> PdslError:
    return error(
        "E104",
        f"this is nested more than {DEEPEST_NESTING} levels deep",
        span,
        "Give the inner parts names of their own with `let`.",
    )
