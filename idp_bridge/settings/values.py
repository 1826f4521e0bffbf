"""The kinds of value that settings have, each with its check."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, SecretStr, ValidationInfo

from idp_bridge.support import urls


class Section(BaseModel):
    """A table of the settings file. The docstring of each field is its entry in the settings reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        str_strip_whitespace=True,
        defer_build=True,  # most sections are only ever validated as part of the whole
        hide_input_in_errors=True,
        allow_inf_nan=False,
    )


def _secure_url(url: str) -> str:
    if not urls.is_well_formed(url) or not urls.is_web(url):
        raise ValueError("must be a full URL, such as https://example.com")
    if not urls.is_secure(url):
        raise ValueError("uses plain http, which is allowed only on loopback (127.0.0.1). Use https")
    return url


def _base_url(url: str) -> str:
    if "?" in url or "#" in url:
        raise ValueError("must have no query and no fragment")
    return url


def _strong(secret: SecretStr) -> SecretStr:
    value = secret.get_secret_value()
    if len(value) < 32 or len(set(value)) < 5:
        raise ValueError("is too weak. Use 32 or more random characters, such as from `openssl rand -base64 32`")
    return secret


def _header_safe(value: str | SecretStr) -> str | SecretStr:
    if not re.fullmatch("[ -~]+", value if isinstance(value, str) else value.get_secret_value()):
        raise ValueError("must be one line of ASCII text. Copy it again")
    return value


def _colour(colour: str) -> str:
    digits = colour.removeprefix("#").lower()
    if not re.fullmatch("[0-9a-f]{3}|[0-9a-f]{6}", digits):
        raise ValueError('must be a hex colour, such as "#c8102e"')
    return "#" + (digits if len(digits) == 6 else "".join(digit * 2 for digit in digits))


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def existing_path(path: Path, info: ValidationInfo) -> Path:
    found = Path((info.context or {}).get("folder", "."), path)
    if not found.exists():
        raise ValueError(f"names {found}, which does not exist")
    return found


Text = Annotated[str, Field(min_length=1)]
HeaderText = Annotated[Text, AfterValidator(_header_safe)]
Secret = Annotated[SecretStr, Field(min_length=1)]
HeaderSecret = Annotated[Secret, AfterValidator(_header_safe)]
StrongSecret = Annotated[SecretStr, AfterValidator(_strong)]
SecureUrl = Annotated[str, AfterValidator(_secure_url)]
BaseUrl = Annotated[SecureUrl, AfterValidator(_base_url)]
Colour = Annotated[str, AfterValidator(_colour)]
ExistingPath = Annotated[Path, AfterValidator(existing_path)]
Count = Annotated[int, Field(gt=0, lt=2**31), BeforeValidator(_not_a_flag)]
Seconds = Annotated[float, Field(ge=0), BeforeValidator(_not_a_flag)]
