import time

from idp_bridge.clock import Clock


class MovableClock(Clock):
    """The real time plus an offset. Sleeping moves the offset, unless `really_sleeps` is set for a test of threads."""

    def __init__(self):
        self.offset = 0.0
        self.really_sleeps = False

    def now(self):
        return time.time() + self.offset

    def advance(self, seconds):
        self.offset += seconds

    def sleep(self, seconds):
        (time.sleep if self.really_sleeps else self.advance)(max(seconds, 0))
