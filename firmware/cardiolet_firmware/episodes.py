"""Which episodes are shown, and when each is said to have started and ended."""

from cardiolet_firmware.layout import (
    AF,
    ASYSTOLE,
    BRADY,
    CLOCK_MASK,
    EPISODE_KINDS,
    LEAD_OFF,
    NOISE,
    SHOCK_ADVISED,
    TACHY,
    VF,
    VFL,
    VT,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from cardiolet_firmware.verdict import Verdict

_MINOR = 1 << BRADY | 1 << TACHY | 1 << AF
# What each kind silences, from the most certain down.
_SILENCES = (
    (LEAD_OFF, (1 << LEAD_OFF) - 1),
    (VF, 1 << VT | 1 << ASYSTOLE | 1 << NOISE | _MINOR),
    (VFL, 1 << VT | 1 << ASYSTOLE | 1 << NOISE | _MINOR),
    (SHOCK_ADVISED, 1 << ASYSTOLE | 1 << NOISE | _MINOR),
    (ASYSTOLE, 1 << NOISE | _MINOR),
    (VT, _MINOR),
    (NOISE, _MINOR),
)


class Episodes:
    """Beats and the lead `start` and `stop` kinds, and verdicts bring their own. A set of kinds is a mask."""

    def __init__(self, on_change: "Callable[[int, bool, int, int], None]") -> None:
        self._on_change = on_change
        self._started_at = [-1] * len(EPISODE_KINDS)
        self._raised_at = [-1] * len(EPISODE_KINDS)
        self._ended_at = [-1] * len(EPISODE_KINDS)
        self._free_at = [-1] * len(EPISODE_KINDS)  # no episode is dated back before this
        self._seen = 0  # kinds that were started since the last announcement
        self.holding = 0  # those that were started and not stopped
        self.confirmed = 0  # by verdicts; this and the next are as of the last announcement
        self.shown = 0
        self._wanted = 0

    def start(self, kind: int, time: int) -> None:
        if not self.holding & 1 << kind:
            self._started_at[kind] = time & CLOCK_MASK
        self._seen |= 1 << kind
        self.holding |= 1 << kind

    def stop(self, kind: int, time: int) -> None:
        if self.holding & 1 << kind:
            self.holding &= ~(1 << kind)
            self._ended_at[kind] = time & CLOCK_MASK

    def announce(self, verdicts: "list[Verdict]", now: int) -> None:
        self.confirmed = 0
        for verdict in verdicts:
            if verdict.kind != verdict.announced:
                if verdict.announced >= 0:
                    self._ended_at[verdict.announced] = verdict.since
                if verdict.kind >= 0:
                    self._started_at[verdict.kind] = verdict.since
                verdict.announced = verdict.kind
            if verdict.kind >= 0:
                self.confirmed |= 1 << verdict.kind
        shown = self._seen | self.holding | self.confirmed
        raised, self._wanted, self._seen = shown & ~self._wanted, shown, 0
        for kind, silenced in _SILENCES:
            if shown & 1 << kind:
                shown &= ~silenced
                self._free_at[BRADY] = self._free_at[TACHY] = self._free_at[AF] = now
        changed, self.shown = shown ^ self.shown, shown
        for kind in range(len(EPISODE_KINDS) if changed else 0):
            if changed & shown & 1 << kind:
                # A kind that was only silenced starts again now; any other, when its evidence did.
                self._raised_at[kind] = now
                self._on_change(kind, True, self._start_time(kind, now) if raised & 1 << kind else now, now)
            elif changed & 1 << kind:
                self._free_at[kind] = self._end_time(kind, now)
                self._on_change(kind, False, self._free_at[kind], now)

    def _start_time(self, kind: int, now: int) -> int:
        started, free = self._started_at[kind], self._free_at[kind]
        return free if free >= 0 and (now - free) & CLOCK_MASK < (now - started) & CLOCK_MASK else started

    def _end_time(self, kind: int, now: int) -> int:
        """When the evidence turned, unless that was before the alarm. Advice stands until it is withdrawn."""
        if kind == SHOCK_ADVISED or self._wanted & 1 << kind:
            return now
        ended, raised = self._ended_at[kind], self._raised_at[kind]
        return ended if (now - ended) & CLOCK_MASK < (now - raised) & CLOCK_MASK else now
