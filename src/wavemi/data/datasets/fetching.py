"""One file over HTTP, with retries, continuing where an earlier attempt broke off."""

import json
import logging
import re
import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import requests
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

from wavemi._support.phrases import duration
from wavemi._support.progress import stage

log = logging.getLogger(__name__)

PAUSES = (1.0, 2.0, 4.0, 8.0, 16.0)  # s before each retry; they start again when a retry gets further
LONGEST_PAUSE = 600.0  # s; if a server asks for more, the user is told to come back

_TIMEOUT = (4, 20)  # seconds to connect, and of silence in a transfer


class Transfer:
    """A download into the file `part`. A small file beside it says of which version `part` is the start."""

    def __init__(self, url: str, part: Path) -> None:
        self.url, self.part, self.tag = url, part, part.with_name(f"{part.name}.json")

    def complete(self) -> None:
        """Fetch what `part` lacks. If that fails, raise an `OSError` that says why, and keep what came."""
        furthest, n_failures = self._size(), 0
        while True:
            try:
                return self._request()
            except requests.RequestException as error:
                if self._size() > furthest:
                    furthest, n_failures = self._size(), 0
                pause = _pause(error, n_failures)
                if pause is None:
                    raise OSError(_reason(error)) from error
                if pause > LONGEST_PAUSE:
                    raise OSError(f"{_reason(error)}, and asks to wait {duration(pause)}") from error
                log.info("%s: %s. Trying again in %s.", self.url, _reason(error), duration(pause))
                time.sleep(pause)
                n_failures += 1

    def discard(self) -> None:
        self.part.unlink(missing_ok=True)
        self.tag.unlink(missing_ok=True)

    def _size(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def _request(self) -> None:
        # Zenodo refuses the name that requests gives itself. Ranges count bytes, so nothing is compressed.
        headers = {"User-Agent": f"wavemi/{version('wavemi')}", "Accept-Encoding": "identity"}
        begun = None
        with suppress(OSError, ValueError):
            begun = json.loads(self.tag.read_bytes())
        if start := self._size() if begun else 0:
            headers["Range"] = f"bytes={start}-"
        with requests.get(self.url, headers=headers, stream=True, timeout=_TIMEOUT) as response:
            first, length = _extent(response)
            edition = [self.url, length, response.headers.get("ETag"), response.headers.get("Last-Modified")]
            continues = response.status_code == 206 and (first, edition) == (start, begun)
            if start and response.status_code in (206, 416) and not continues:
                self.discard()  # the file has changed on the server
                return self._request()
            response.raise_for_status()
            self.part.parent.mkdir(parents=True, exist_ok=True)
            with self.part.open("ab" if continues else "wb") as file:
                self.tag.write_text(json.dumps(edition), encoding="utf-8")
                with stage(self.url.rpartition("/")[2], length and length / 1e6, "MB") as progress:
                    progress.skip_to(file.tell() // 10**6)
                    for block in response.iter_content(1 << 14):
                        file.write(block)
                        progress.advance_to(file.tell() // 10**6)
        if length and self._size() < length:
            raise requests.ConnectionError("the answer ended early")
        return None


def _extent(response: requests.Response) -> tuple[int, int | None]:
    """Where in the file the answer begins, and the file's length in bytes if the server tells it."""
    if match := re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", "")):
        return int(match[1]), int(match[2])
    length = response.headers.get("Content-Length", "")
    return 0, int(length) if length.isdecimal() and "Content-Encoding" not in response.headers else None


def _pause(error: requests.RequestException, n_failures: int) -> float | None:
    """The seconds to wait before another attempt, or None if there should be none."""
    never_connected = bool(error.args) and isinstance(error.args[0], MaxRetryError)  # most likely offline
    if isinstance(error, ValueError) or n_failures >= (1 if never_connected else len(PAUSES)):
        return None
    if error.response is None:
        return PAUSES[n_failures]
    if error.response.status_code not in (408, 429) and error.response.status_code < 500:
        return None
    with suppress(InvalidHeader):
        return max(
            Retry().parse_retry_after(error.response.headers.get("Retry-After", "")), PAUSES[n_failures]
        )
    return PAUSES[n_failures]


def _reason(error: requests.RequestException) -> str:
    if error.response is not None:
        return f"the server answered {error.response.status_code}"
    return f"the connection failed ({type(error).__name__})"
