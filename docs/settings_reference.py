"""Prints docs/settings.md from the settings model. `make docs` runs it, and a test checks that it was run."""

import ast
import inspect
import json
from collections.abc import Iterator
from itertools import pairwise
from typing import get_args, get_origin

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from idp_bridge.settings import Settings, shape
from idp_bridge.settings.values import Section

INTRODUCTION = """\
# Settings

<!-- Generated from idp_bridge/settings by `make docs`. -->

Settings come from `idp-bridge.toml`, or the file named by `--config` or `IDP_BRIDGE_CONFIG`. It may be UTF-8 or UTF-16,
with any line endings. Relative paths start at its folder. A change needs a restart.

- **From the environment:** `IDP_BRIDGE_`, then the name, with two underscores after each table, as in
  `IDP_BRIDGE_THANX__ACCESS_TOKEN`. It overrides the file. A list is JSON, or has commas between its items.
- **From a file:** add `_file` to the name, as in `secret_key_file = "/run/secrets/bridge"` or
  `IDP_BRIDGE_SECRET_KEY_FILE`. A list has an item on each line.
"""


def reference() -> str:
    return "\n".join([INTRODUCTION, *_section(Settings, "", "Top level")])


def _section(model: type[Section], path: str, heading: str) -> Iterator[str]:
    tables = {name: field for name, field in model.model_fields.items() if shape.sections_in(field.annotation)}
    if path:
        tables.pop("login", None)  # a merchant's takes all that [login] does
    yield f"## {heading}\n"
    if "__doc__" in vars(model) and model.__doc__:
        yield f"{model.__doc__}\n"
    if names := [name for name in model.model_fields if name not in tables and name != "type"]:
        meanings = _meanings(model)
        yield "| Setting | Default | Meaning |\n|---|---|---|"
        for name in sorted(names, key=lambda name: not model.model_fields[name].is_required()):
            yield f"| `{name}` | {_default(model.model_fields[name])} | {meanings.get(name, '')} |"
        yield ""
    for name, field in tables.items():
        inner = f"{path}.{name}".lstrip(".") + (".KEY" if get_origin(field.annotation) is dict else "")
        for table in shape.sections_in(field.annotation):
            title = f"`[[{inner}]]`" if get_origin(field.annotation) is list else f"`[{inner}]`"
            if kind := table.model_fields.get("type"):
                title += f' with `type = "{get_args(kind.annotation)[0]}"`'
            yield from _section(table, inner, title)


def _meanings(model: type[Section]) -> dict[str, str]:
    """The docstring under each field. pydantic could read them, but then every command would pay for that."""
    found = {}
    for part in reversed(model.__mro__[: model.__mro__.index(Section)]):
        for field, after in pairwise(ast.parse(inspect.getsource(part)).body[0].body):
            match field, after:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(meaning))):
                    found[name] = " ".join(meaning.split())
    return found


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    default = field.default.get_secret_value() if isinstance(field.default, SecretStr) else field.default
    return "" if default is None else f"`{json.dumps(default)}`"


if __name__ == "__main__":
    print(reference(), end="")
