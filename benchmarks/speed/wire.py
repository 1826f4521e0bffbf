"""A kept HTTP connection that times its requests."""

import time
from dataclasses import dataclass
from http.client import HTTPConnection
from typing import Protocol
from urllib.parse import urlsplit


@dataclass(slots=True)
class Reply:
    status: int
    location: str
    body: bytes
    seconds: float


class Wire(Protocol):
    def send(self, method: str, path: str, headers: dict[str, str], body: bytes | None = None) -> Reply: ...


class Connection:
    def __init__(self, url: str) -> None:
        self._http = HTTPConnection(urlsplit(url).netloc, timeout=60)

    def send(self, method: str, path: str, headers: dict[str, str], body: bytes | None = None) -> Reply:
        started = time.perf_counter()
        self._http.request(method, path, body, headers)
        response = self._http.getresponse()
        content = response.read()
        return Reply(response.status, response.getheader("Location", ""), content, time.perf_counter() - started)

    def close(self) -> None:
        """The next request connects again."""
        self._http.close()
