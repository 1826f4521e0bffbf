"""The one source of time, so that tests can move it."""

import time


class Clock:
    def now(self) -> float:
        """Seconds since the epoch."""
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0))
