"""Database servers of the tests' own, on loopback."""
