"""Long and short requests have their own threads and queues, so neither waits for the other."""

import asyncio
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request

from smtflow.lib.errors import SmtflowError
from smtflow.lib.progress import log
from smtflow.lib.serving.request_fields import invalid

T = TypeVar("T")

SHORT_CHARACTERS = 1000


class Lane:
    """A pool of threads that takes a limited number of requests at once.

    Only the event loop's thread may call it.
    """

    def __init__(self, threads: int, capacity: int) -> None:
        self._pool = ThreadPoolExecutor(threads)
        self._free = capacity

    async def run(self, work: Callable[[], T], request: Request) -> T:
        """Runs `work` on a thread, and turns a full queue or a failure into an HTTP error.

        If the client leaves before the work has begun, the work is dropped.
        """
        if not self._free:
            raise HTTPException(
                429, "Slowdown: too many requests are waiting", {"Retry-After": "1"}
            )
        self._free -= 1
        queued = self._pool.submit(work)
        result = asyncio.wrap_future(queued)
        # The body has been read, so the next message can only say that the client has gone.
        departure: asyncio.Future[Any] = asyncio.ensure_future(request.receive())
        try:
            await asyncio.wait({result, departure}, return_when=asyncio.FIRST_COMPLETED)
            if not result.done() and queued.cancel():
                raise invalid("the client has gone", 408)
            return await result
        except HTTPException:
            raise
        except SmtflowError as error:
            raise invalid(str(error)) from None
        except Exception as error:
            # Only the traceback is logged, because an exception's message may quote the user's
            # text.
            frames = "".join(traceback.format_tb(error.__traceback__))
            log.error("a request failed with %s\n%s", type(error).__name__, frames.rstrip())
            raise HTTPException(500, "Cannot translate text: internal error") from None
        finally:
            departure.cancel()
            self._free += 1


class Lanes:
    """Two lanes: one for short requests and one for long ones."""

    def __init__(self, threads: int, capacity: int) -> None:
        self._short, self.long = Lane(threads, capacity), Lane(threads, capacity)

    def for_texts(self, texts: list[str]) -> Lane:
        """Returns the lane for a request, by the total length of its texts."""
        return self._short if sum(map(len, texts)) <= SHORT_CHARACTERS else self.long
