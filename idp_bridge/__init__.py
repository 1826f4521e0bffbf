"""An OpenID Connect provider that turns a partner's own login into Thanx tokens for its apps."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from idp_bridge.app import create_app
    from idp_bridge.extension import IdpBridge
    from idp_bridge.identity import Identity

__all__ = ["Identity", "IdpBridge", "create_app"]

_HOMES = {"Identity": "identity", "IdpBridge": "extension", "create_app": "app"}


def __getattr__(name: str) -> object:
    # Imported on first use, so that the supervisor process of `serve` does not carry the whole application.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
