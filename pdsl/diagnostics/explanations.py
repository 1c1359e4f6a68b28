"""The manual's explanation of each code, from docs/errors/."""

import re

from pdsl.folders import shipped
from pdsl.patterns import regex

_HEADING = regex(r"^## ([EWN]\d{3}): ", re.MULTILINE)


def explanations() -> dict[str, str]:
    """Each code's section, in Markdown, from its heading on."""
    sections = {}
    for page in sorted(shipped("docs/errors").glob("*.md")):
        for section in re.split(r"^(?=## )", page.read_text(encoding="utf-8"), flags=re.MULTILINE):
            if heading := _HEADING.match(section):
                sections[heading[1]] = section.strip()
    return dict(sorted(sections.items(), key=lambda entry: (entry[0][1:], entry[0])))
