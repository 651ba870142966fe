"""Which episodes are shown, and when each is said to have started and ended."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cardiolet.model.kinds import Kind
from cardiolet.reference.announcements import Change
from cardiolet_codegen.design import alarms as design

LETHAL = set(design.LETHAL_RHYTHMS)


class State:
    """The kind of episode that one source of evidence speaks for, or None."""

    def __init__(self, episodes: "Episodes") -> None:
        self._episodes = episodes
        self.kind: str | None = None
        episodes.states.append(self)

    def enter(self, kind: str | None, time: int) -> None:
        if kind != self.kind:
            self._episodes.ends[self.kind] = self._episodes.starts[kind] = time
            self._episodes.entered.add(kind)
            self.kind = kind


class Episodes:
    def __init__(self, kinds: Sequence[Kind]) -> None:
        self._silences = {kind.name: kind.silences for kind in kinds}
        self.states: list[State] = []
        self.entered: set[str | None] = set()  # since the last tick, however briefly
        self.starts: dict[str | None, int] = defaultdict(int)
        self.ends: dict[str | None, int] = defaultdict(int)
        self.shown: dict[str, int] = {}  # and when each was raised
        self._earliest: dict[str, int] = defaultdict(int)  # that each kind's next episode can start
        self._live: set[str] = set()
        self.calm_beats = self.calm_since = 0  # since the last sign of a lethal rhythm

    def announce(self, now: int) -> Iterator[Change]:
        wanted = {kind for kind in (*self.entered, *(state.kind for state in self.states)) if kind}
        self.entered.clear()
        if self.calm_beats < design.CALM_BEATS and not wanted & LETHAL:
            wanted |= self._live & LETHAL
        silenced = {other for kind in wanted for other in self._silences[kind]}
        live = wanted - silenced
        for kind in self._silences:
            if kind in self._live - live and kind != "ASYSTOLE":
                if kind in wanted or kind == "SHOCK_ADVISED" or (kind in LETHAL and live & LETHAL):
                    self.ends[kind] = now
                elif kind in LETHAL:
                    self.ends[kind] = max(self.ends[kind], self.calm_since)
            if kind in silenced:
                self._earliest[kind] = now
            if kind in live and kind not in self.shown:
                self.shown[kind] = now
                yield Change(kind, True, max(self.starts[kind], self._earliest[kind]), now)
            elif kind not in live and now - self.shown.get(kind, now) >= design.LEAST_SHOWN:
                del self.shown[kind]
                self._earliest[kind] = max(self._earliest[kind], self.ends[kind])
                yield Change(kind, False, self.ends[kind], now)
        self._live = live
