"""Conditional edits: the `If-Match` header."""

import re
from typing import Any

from fastapi import Request

from swarmeda.parsing.validation import quote, refuse

# Proxies that compress an answer mark its tag as weak, and people leave out the quotes.
_TAG = re.compile(r'(?:W/)?("?)([0-9]{1,15})\1')

IF_MATCH: dict[str, Any] = {
    "parameters": [
        {
            "name": "If-Match",
            "in": "header",
            "description": "The `version` that you read, in quotes. The answer is 412 if it has risen since",
            "schema": {"type": "string", "examples": ['"1"']},
        }
    ]
}


def expected_version(request: Request) -> int | None:
    header = request.headers.get("if-match", "*").strip()
    if header == "*":
        return None
    if not (tag := _TAG.fullmatch(header)):
        refuse(("If-Match",), f'is {quote(header)}: give one version in quotes, such as "3"')
    return int(tag[2])
