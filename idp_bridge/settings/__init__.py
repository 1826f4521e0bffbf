"""Typed settings, and reading them from a file and the environment."""

from idp_bridge.settings.loading import DEFAULT_FILE, load_settings
from idp_bridge.settings.model import Lifetimes, Limits, Merchant, Settings, ThanxSettings

__all__ = ["DEFAULT_FILE", "Lifetimes", "Limits", "Merchant", "Settings", "ThanxSettings", "load_settings"]
