"""YAML read as people mean it.

PyYAML follows YAML 1.1, where `no` is false, `1e-5` is text, `010` is 8, `1:30` is 90 and `2024-01-01` is a date, and
it keeps the last of two equal keys. So it only parses here, and the values are built from its nodes.
"""

import re
from itertools import pairwise
from typing import Any

import yaml

from swarmeda.parsing.documents import DocumentError, parse_json, unique_keys
from swarmeda.parsing.numbers import keep_separators, read_float, separator_slip

_MAX_VALUES = 2_000_000  # aliases of aliases can make a few lines stand for billions
_DIGITS = r"[0-9]+(_[0-9]+)*"
_WHOLE = rf"[-+]?(0|(?!0){_DIGITS})"  # 007 stays text, which a numeric field reads as 7
_INTEGER = re.compile(_WHOLE)
_FLOAT = re.compile(rf"({_WHOLE}(\.({_DIGITS})?)?|[-+]?\.{_DIGITS})([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_UNTAGGED = "?"
_STANDARD = "tag:yaml.org,2002:"


class _Parser(yaml.BaseLoader):
    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        return f"{_STANDARD}str" if kind is yaml.ScalarNode and not implicit[0] else _UNTAGGED


def parse_yaml(text: str) -> Any:
    try:
        documents = [keep_separators(_Builder().build(node)) for node in yaml.compose_all(text, _Parser)]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f" (line {mark.line + 1}, column {mark.column + 1})" if mark else ""
        hint = ": indent with spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise DocumentError(f"is not valid YAML: {error.problem}{where}{hint}") from None
    except yaml.YAMLError as error:
        raise DocumentError(f"is not valid YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise DocumentError("is nested too deeply, or has an alias that contains itself") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise DocumentError(f"holds {len(documents)} YAML documents: keep one in each file")
    return documents[0] if documents else None


class _Builder:
    def __init__(self) -> None:
        self._count = 0

    def build(self, node: yaml.Node) -> Any:
        self._count += 1
        if self._count > _MAX_VALUES:
            raise DocumentError(f"holds more than {_MAX_VALUES:,} values once its aliases are written out")
        tag = node.tag.removeprefix(_STANDARD)
        if tag not in (_UNTAGGED, "str", "int", "float", "bool", "null", "seq", "map"):
            raise DocumentError(f"has the tag {tag} on line {node.start_mark.line + 1}: use plain values")
        if isinstance(node, yaml.CollectionNode) and node.flow_style:
            _refuse_split_numbers(node)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item) for item in node.value]
        return node.value if tag == "str" else _scalar(node.value)

    def _mapping(self, node: yaml.MappingNode) -> dict[str, Any]:
        """Keys are text as written. `<<` merges in other mappings, of which the first wins."""
        inherited: dict[str, Any] = {}
        pairs = []
        for key, value_node in node.value:
            line, value = key.start_mark.line + 1, self.build(value_node)
            if not isinstance(key, yaml.ScalarNode):
                raise DocumentError(f"has a list or a mapping as a key on line {line}: put text in quotes")
            if key.value != "<<" or key.tag != _UNTAGGED:
                pairs.append((key.value, value))
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise DocumentError(f"has a << on line {line} that is not followed by a mapping")
                inherited = other | inherited
        return inherited | unique_keys(pairs)


def _refuse_split_numbers(node: yaml.CollectionNode) -> None:
    """Between brackets, the comma in `10,000` or `0,5` ends an item. `[0,5]` is a pair, and `[0,5, 1,5]` a mistake."""
    if isinstance(node, yaml.MappingNode):
        split = [(value, key) for (_, value), (key, own) in pairwise(node.value) if own.value == ""]
    else:
        neighbours = list(pairwise(node.value))
        alternating = len(neighbours) > 1 and [_touch(*pair) for pair in neighbours] == [
            index % 2 == 0 for index in range(len(node.value) // 2 * 2 - 1)
        ]
        split = [pair for pair in neighbours if alternating or pair[1].value == "000"]
    for first, second in split:
        if _touch(first, second) and (slip := separator_slip(number := f"{first.value},{second.value}")):
            raise DocumentError(f"has {number} on line {first.start_mark.line + 1}, which {slip}")


def _touch(first: yaml.Node, second: yaml.Node) -> bool:
    """Whether they are plain scalars with only a comma between them."""
    are_plain = all(isinstance(node, yaml.ScalarNode) and node.tag == _UNTAGGED for node in (first, second))
    return are_plain and second.start_mark.index == first.end_mark.index + 1


def _scalar(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return parse_json(text.replace("_", "").removeprefix("+"), 1)  # which refuses thousands of digits
    if _NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return read_float(text) if _FLOAT.fullmatch(text) else text
