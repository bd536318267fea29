"""`{name}` and `{0}` in a program's arguments. Any other braces belong to the program, as in awk or JSON."""

import difflib
import json
import re
from collections.abc import Iterator, Sequence

from swarmeda.client.waiting import Document
from swarmeda.spec.answers import Point

_WORD_IN_BRACES = re.compile(r"(?<!\$)\{([\w.-]+)\}")


def fill_in(arguments: Sequence[str], x: Point) -> list[str]:
    """In one pass, so that a choice that looks like a placeholder stays as it is."""
    named = x.items() if isinstance(x, dict) else enumerate(x)
    texts = {f"{{{name}}}": item if isinstance(item, str) else json.dumps(item) for name, item in named}
    used = [placeholder for placeholder in texts if any(placeholder in argument for argument in arguments)]
    if not used:
        return list(arguments)
    pattern = re.compile("|".join(map(re.escape, used)))
    return [pattern.sub(lambda match: texts[match[0]], argument) for argument in arguments]


def doubtful_placeholders(arguments: Sequence[str], spec: Document) -> Iterator[str]:
    """A warning for each that is left alone, but looks meant for a parameter."""
    names = list(spec["space"] or map(str, range(len(spec["bounds"] or ()))))
    written = dict.fromkeys(word for argument in arguments for word in _WORD_IN_BRACES.findall(argument))
    unused = [name for name in names if name not in written]
    for word in written:
        if word in names or not unused:
            continue
        if close := difflib.get_close_matches(word.lower(), unused, n=1) or (word.isdigit() and unused):
            yield f"{{{word}}} is no parameter, and is passed as it is: did you mean {{{close[0]}}}?"
