"""Work that can wait, kept out of the way of every bed's alarms."""

import asyncio
from collections.abc import Callable

_PAUSE_S = 0.001  # a timer, since a message takes several rounds of the loop to get out


class Turns:
    """Runs the beds' deferred jobs one at a time, with a pause before each.

    A new job restarts the pause: when beds end their seconds together, all are judged first.
    """

    def __init__(self) -> None:
        self._jobs: dict[Callable[[], None], None] = {}
        self._timer: asyncio.TimerHandle | None = None

    def defer(self, job: Callable[[], None]) -> None:
        """Queue a job, unless it is queued already."""
        self._jobs[job] = None
        self._pause()

    def _pause(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(_PAUSE_S, self._run_next)

    def _run_next(self) -> None:
        job = next(iter(self._jobs))
        del self._jobs[job]
        try:
            job()
        finally:
            if self._jobs:
                self._pause()
