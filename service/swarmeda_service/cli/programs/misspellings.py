"""Tells a misspelt placeholder from braces that are the program's own, such as ngspice's `{r2}` or awk's `{print}`."""

import difflib
import re
from collections.abc import Collection

# As difflib measures similarity: two letters swapped give 0.75 in a word of four, and 0.8 in one of five.
_LIKE_AN_UNUSED_NAME = 0.75
_LIKE_A_USED_NAME = 0.8
_MIN_ABBREVIATION_LENGTH = 3
_AWK_STATEMENTS = ("print", "next", "exit", "getline", "break", "continue")


def resembles(word: str, names: Collection[str], used: Collection[str] = ()) -> str | None:
    """The name that `word` was probably meant to be. One that is used nowhere else needs less similarity."""
    if word.strip() in _AWK_STATEMENTS:
        return None
    plain, unused = _plain(word), [name for name in names if name not in used]
    if word.isdigit():  # counted from 1, unless nothing is counted at all and this is a regular expression's {2}
        return next((name for name in unused if name.isdigit()), None) if used else None
    similarity = {}
    for name in names:
        theirs = _plain(name)
        if plain == theirs or (name.isdigit() and plain == f"x{name}"):
            if name in unused or len(theirs) > 1:  # t and T are often two different things
                return name
        elif name in unused and len(plain) >= _MIN_ABBREVIATION_LENGTH and theirs.startswith(plain):
            similarity[name] = _LIKE_AN_UNUSED_NAME
        elif name in unused or _letters(plain) != _letters(theirs):  # width2 is another name than width, not a typo
            matcher = difflib.SequenceMatcher(None, plain, theirs)
            threshold = _LIKE_AN_UNUSED_NAME if name in unused else _LIKE_A_USED_NAME
            if matcher.quick_ratio() >= threshold and matcher.ratio() >= threshold:
                similarity[name] = matcher.ratio()
    return max(similarity, key=similarity.__getitem__, default=None)


def _plain(word: str) -> str:
    return re.sub(r"[-_.\s]", "", word.casefold())


def _letters(word: str) -> str:
    return re.sub(r"\d", "", word)
