"""One piece of work: its limits, its progress, and the means to stop it."""

import secrets
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from oxichain.store.errors import CancelledError, LimitError, TimeLimitError


def check_size(triples: int, limit: int) -> None:
    if triples > limit:
        raise LimitError(
            f"This would derive more than {limit:,} triples, so it was stopped and nothing was "
            "kept. Narrow it, or raise --max-derived-triples."
        )


@dataclass(eq=False)
class Job:
    kind: str = "job"
    description: str = ""
    timeout: float | None = None
    max_derived: int = sys.maxsize
    abandoned: Callable[[], bool] | None = None  # whether whoever asked has gone away
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    stage: str = "starting"
    done: int = 0
    total: int | None = None
    unit: str = ""
    _started: float = field(default_factory=time.monotonic)
    _cancelled: bool = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def enter(self, stage: str, total: int | None = None, unit: str = "") -> None:
        self.stage, self.done, self.total, self.unit = stage, 0, total, unit
        self.check()

    def advance(self, amount: int) -> None:
        self.done += amount
        self.check()

    def cancel(self) -> None:
        self._cancelled = True

    def check(self) -> None:
        """Raise if the work should stop. Long loops call this often."""
        if self._cancelled or (self.abandoned and self.abandoned()):
            raise CancelledError(f"The {self.kind} was cancelled.")
        if self.timeout and self.seconds > self.timeout:
            raise TimeLimitError(
                f"The {self.kind} was stopped after {self.timeout:g} seconds (--timeout), "
                f"while {self.stage}."
            )
