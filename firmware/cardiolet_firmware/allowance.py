"""A limit on writes to flash, so that an alarm that chatters cannot wear it out."""


class Allowance:
    """`burst` at once, and then one each `period`."""

    def __init__(self, burst: int, period: int) -> None:
        self._slack, self._period = (burst - 1) * period, period
        self._due = -self._slack

    def take(self, now: int) -> bool:
        if now < self._due:
            return False
        self._due = max(self._due, now - self._slack) + self._period
        return True
