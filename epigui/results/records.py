"""A series of counts, as it was reported."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from hashlib import blake2b

import numpy as np

from epigui.results import Array, Mask

_DAYS = {"second": 1 / 86400, "minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12}
_DAYS["year"] = 365.25
LAST_DAY = datetime.max.toordinal()


@dataclass(frozen=True, eq=False)
class Records:
    """Ascending in time, with nothing missing. Dates are day numbers, as `date.toordinal` counts them."""

    times: Array
    values: Array
    lengths: Array
    """Of the reporting interval that ends at each time."""
    dated: bool = False
    unit: str = ""
    """Of plain numbers as times, if their heading names one."""

    @cached_property
    def digest(self) -> bytes:
        numbers = np.concatenate([self.times, self.values, self.lengths])
        return blake2b(numbers.tobytes() + f"{self.dated}{self.unit}".encode(), digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Records) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def within(self, window: tuple[float, float] | None) -> Mask:
        low, high = window or (-np.inf, np.inf)
        return (self.times >= low) & (self.times <= high)

    def differenced(self) -> "Records":
        """The first running total covers an unknown time, so it gives no count."""
        return replace(self, times=self.times[1:], values=np.diff(self.values), lengths=np.diff(self.times))

    def time_text(self, time: float) -> str:
        if not self.dated:
            return repr(float(time) + 0).removesuffix(".0")
        return moment(time).isoformat().removesuffix("T00:00:00")


def moment(day: float) -> datetime:
    return datetime.min + timedelta(seconds=round((min(max(day, 1), LAST_DAY) - 1) * 86400))


def days_in(unit: str) -> float | None:
    return _DAYS.get(unit.strip().lower().removesuffix("s"))


def usual_step(times: Array) -> float:
    """The commonest gap between the times; of equally common ones, the shortest."""
    gaps = np.diff(times)
    if not gaps.size:
        return 1.0
    _, first, counts = np.unique(np.round(np.log(gaps), 6), return_index=True, return_counts=True)
    return float(gaps[first[counts.argmax()]] if counts.max() > 1 or gaps.size < 3 else np.median(gaps))
