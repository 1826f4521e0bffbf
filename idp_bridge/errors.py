"""Failures that cross every layer. Their messages are for the operator and never hold a secret."""

import math


class SetupError(Exception):
    """The installation is wrong. The message names the cause and the cure."""


class Unavailable(Exception):
    """Something the bridge depends on cannot answer now. Nothing was used up, so the same request may be retried."""

    def __init__(self, cause: str, retry_after: float = 5) -> None:
        super().__init__(cause)
        self.retry_after = max(1, math.ceil(retry_after))
