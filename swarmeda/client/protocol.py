"""What an operation is made of: requests, and the JSON documents that answer them."""

import operator
from collections.abc import Generator, Mapping
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote

from swarmeda.errors import SpecError

T = TypeVar("T")

Document = dict[str, Any]
Query = Mapping[str, Any] | None


class Request(NamedTuple):
    method: str
    path: str
    body: Any = None  # bytes are sent as they are, and anything else as JSON
    query: Query = None  # a parameter that is None is left out, and a list is sent once for each entry
    headers: Mapping[str, str] = {}
    raw: bool = False  # the answer is wanted as bytes
    retry_forever: bool = False


Operation = Generator[Request, Any, T]
"""Yields requests, is sent the answer to each, and returns its result. An error is raised at the `yield`."""


def path_of(collection: str, item_id: str) -> str:
    """The id is a user's text, which must not reach another route."""
    if not (item_id := item_id.strip()).strip("."):
        raise SpecError(f"{item_id!r} is not an id")
    return f"/v1/{collection}/{quote(item_id, safe='')}"


def if_match_header(version: int | None) -> dict[str, str]:
    return {} if version is None else {"If-Match": f'"{operator.index(version)}"'}


def page(path: str, query: Query, cursor: str | None) -> Request:
    return Request("GET", path, query={**(query or {}), "cursor": cursor})


def all_items(path: str, query: Query = None) -> Operation[list[Document]]:
    """Of a list that comes in pages."""
    items, cursor = [], None
    while True:
        answer = yield page(path, query, cursor)
        items += answer["items"]
        if (cursor := answer["next_cursor"]) is None:
            return items
