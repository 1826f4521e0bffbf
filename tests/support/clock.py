import time

from idp_bridge.clock import Clock


class MovableClock(Clock):
    """The real time plus an offset. Sleeping moves the offset, unless `really_sleeps` is set for a test of threads."""

    def __init__(self):
        self.offset = 0.0
        self.really_sleeps = False
        self._frozen_at = None

    def now(self):
        return (self._frozen_at or time.time()) + self.offset

    def freeze(self):
        """From here on only `advance` and `sleep` move the time, however slow the machine is."""
        self._frozen_at = time.time()

    def advance(self, seconds):
        self.offset += seconds

    def sleep(self, seconds):
        (time.sleep if self.really_sleeps else self.advance)(max(seconds, 0))
