"""Which settings exist where, read off the model: for finding secrets' files, lists, and the name that was meant."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, get_args, get_origin

from idp_bridge.settings.model import Settings
from idp_bridge.settings.values import Section


def parts_of(annotation: Any) -> Iterator[Any]:
    """A type, and all the types that it is made of."""
    yield get_origin(annotation) or annotation
    for argument in get_args(annotation):
        yield from parts_of(argument)


def sections_in(annotation: Any) -> list[type[Section]]:
    return [part for part in parts_of(annotation) if isinstance(part, type) and issubclass(part, Section)]


def fields_at(table: Sequence[str | int]) -> dict[str, Any]:
    """The settings that a table may hold, with their types. Merchant keys and list positions are stepped over."""
    fields = _fields_of([Settings])
    steps = iter(table)
    for step in steps:
        annotation = fields.get(str(step))
        if get_origin(annotation) in (dict, list) and next(steps, None) is None:
            return {}
        fields = _fields_of(sections_in(annotation))
    return fields


def nearest(name: str, names: Iterable[str], likeness: float = 0.6) -> str | None:
    return next(iter(difflib.get_close_matches(name.lower(), list(names), n=1, cutoff=likeness)), None)


def _fields_of(sections: list[type[Section]]) -> dict[str, Any]:
    return {name: field.annotation for section in sections for name, field in section.model_fields.items()}
