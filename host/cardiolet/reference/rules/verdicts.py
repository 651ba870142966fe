"""Turning a stream of doubtful decisions into a steady verdict."""

from collections import Counter
from collections.abc import Sequence

from cardiolet.reference.rules.episodes import Episodes, State
from cardiolet_codegen.design.alarms import SUREST_MARGIN
from cardiolet_codegen.design.quantise import ONE


def weight_of(margin: int) -> int:
    return ONE + min(margin, SUREST_MARGIN * ONE)


class Verdict(State):
    """Decisions against it add up, whichever kind they name, and those for it take that away."""

    def __init__(self, episodes: Episodes, kinds: Sequence[str], confirm: float) -> None:
        super().__init__(episodes)
        self._kinds, self._confirm = (None, *kinds), round(confirm * ONE)
        self._doubt = self._doubt_since = 0
        self._votes: Counter[str | None] = Counter()

    @property
    def suspects(self) -> set[str | None]:
        return set(self._votes) if self._doubt else set()

    def forget(self, now: int) -> None:
        self._doubt = 0
        self.enter(None, now)

    def weigh(self, kind: str | None, margin: int, time: int) -> None:
        if kind == self.kind:
            self._doubt = max(self._doubt - weight_of(margin), 0)
            return
        if not self._doubt:
            self._doubt_since, self._votes = time, Counter()
        self._doubt += weight_of(margin)
        self._votes[kind] += weight_of(margin)
        # Leaving an episode takes twice the evidence of starting one, so that alarms do not chatter.
        if self._doubt >= self._confirm * (2 if self.kind else 1):
            self._doubt = 0
            self.enter(max((kind, *self._kinds), key=self._votes.__getitem__), self._doubt_since)
