"""Heart rate and alarms, on a clock that never wraps. Twin: `alarms/alarms.py.j2`."""

from collections import Counter
from collections.abc import Sequence

from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.reference.announcements import Announcements, Change, evidence
from cardiolet.reference.output import Output
from cardiolet_codegen.design_alarms import DETECTION_LAG, FAST_KINDS, MINUTE
from cardiolet_codegen.quantise import ONE
from cardiolet_firmware.layout import SAMPLE_RATE_HZ, TICK_SAMPLES

FAST = set(FAST_KINDS)
_WITHHELD, _NAMED = 99, 100  # labels that no head has


class _Verdict:
    """A kind of episode, or None. Decisions against it gather evidence, and those for it take that away."""

    def __init__(self, confirm: float, starts: dict, ends: dict) -> None:
        self._confirm, self._starts, self._ends = confirm, starts, ends
        self.kind: str | None = None
        self.noted: str | None = None  # at the last tick
        self._doubt_since = 0
        self._doubt = 0.0
        self._votes: Counter[int] = Counter()
        self._kinds: dict[int, str | None] = {}

    @property
    def suspects(self) -> set[str | None]:
        return {self._kinds[label] for label in self._votes} if self._doubt else set()

    def forget(self, now: int) -> None:
        self._ends[self.kind], self.kind, self._doubt = now, None, 0

    def weigh(self, label: int, kind: str | None, margin: int, time: int) -> None:
        weight = ONE + min(margin, 3 * ONE)
        if kind == self.kind:
            self._doubt = max(self._doubt - weight, 0)
            return
        if not self._doubt:
            self._doubt_since, self._votes = time, Counter()
        self._doubt += weight
        self._votes[label] += weight
        self._kinds[label] = kind
        if self._doubt >= round(self._confirm * ONE) * (2 if self.kind else 1):
            winner = max([label, *sorted(self._votes)], key=self._votes.__getitem__)
            self._ends[self.kind] = self._starts[self._kinds[winner]] = self._doubt_since
            self.kind, self._doubt = self._kinds[winner], 0


def _rate_bpm(intervals: Sequence[int]) -> int:
    middle = sorted(intervals)[1:-1]
    return int(MINUTE * len(middle) / sum(middle) + 1 / 2) if len(intervals) >= 4 else 0


class _Rules:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.said = Announcements()
        self._brady_bpm, self._tachy_bpm, self._pause = settings.alarm_limits
        self._starts: dict[str, int] = {}
        self._ends: dict[str, int] = {}
        self._heads = {
            name: _Verdict(head.confirm, self._starts, self._ends)
            for name, head in model.recipe.heads.items()
        }
        self._kinds = {kind.name: kind.silences for kind in model.recipe.kinds}
        self._rate = _Verdict(4, self._starts, self._ends)
        self._intervals: list[int] = []
        self._beats = self._steady = self._last_interval = 0
        self._marching = False
        self._run: list[tuple[int, bool]] = []  # the time of each beat of a run, and whether it is a V
        self._faint: list[bool] = []  # at each tick
        self._off_ticks = self._hum = self._hum_with_beats = 0
        self._open = False
        self._cycle_kind, self._cycle_bpm, self._irregularity = "VF", 0, 0.0
        self._last_beat: int | None = None
        self._quiet_since = 2 * SAMPLE_RATE_HZ
        self._unlabelled: int | None = None  # a QRS that the beat head has yet to judge
        self._holding: set[str] = set()  # what beats and the lead show now
        self._glimpsed: set[str] = set()  # and what they have shown since the last tick
        self._wanted: set[str] = set()
        self._shown: dict[str, int] = {}  # and when each was raised
        self._earliest: dict[str, int] = {}  # that each kind's next episode can be said to start

    @property
    def _too_faint(self) -> bool:
        """Three faint ticks in a row, which ended within the last nine."""
        return "111" in "".join(str(int(faint)) for faint in self._faint[-11:])

    @property
    def _ventricular(self) -> set[str | None]:
        """The fast rhythms that heads have confirmed."""
        return {verdict.noted for verdict in self._heads.values()} & FAST

    @property
    def _suspected(self) -> bool:
        return any(verdict.suspects & FAST for verdict in self._heads.values())

    @property
    def _humming(self) -> bool:
        return self._hum >= (max(300, 2 * self._hum_with_beats) if _rate_bpm(self._intervals) else 60)

    def _start(self, kind: str, time: int) -> None:
        if kind not in self._holding:
            self._starts[kind] = time
        self._holding.add(kind)
        self._glimpsed.add(kind)

    def _stop(self, kind: str, time: int | None) -> None:
        if kind in self._holding and time is not None:
            self._holding.remove(kind)
            self._ends[kind] = time

    def decision(self, head: str, label: int, name: str, margin: int, time: int) -> None:
        if head == "qrs":
            self._unlabelled = time if name == "QRS" else self._unlabelled
        elif head == "beat":
            self._unlabelled = None if time == self._unlabelled else self._unlabelled
            if name != "artifact":
                self._beat(time, name == "V", margin)
        elif name in ("VENTRICULAR", "SHOCK_ADVISED") and (self._too_faint or self._marching):
            self._heads[head].weigh(_WITHHELD, None, 3 * ONE, time)
        elif name == "VENTRICULAR":
            still_vf = self._heads[head].kind == "VF" and self._irregularity >= 3 / 8
            kind = "VF" if still_vf else self._cycle_kind
            self._heads[head].weigh(_NAMED + FAST_KINDS.index(kind), kind, margin, time)
        else:
            self._heads[head].weigh(label, name if name in self._kinds else None, margin, time)

    def cycle(self, samples: int, irregularity: int) -> None:
        self._cycle_kind, self._irregularity = "VF", irregularity / ONE
        if self._irregularity < 9 / 16 and (bpm := int(MINUTE / samples + 1 / 2)) <= 350:
            self._cycle_kind, self._cycle_bpm = "VFL" if bpm > 250 else "VT", bpm

    def _beat(self, time: int, ventricular: bool, margin: int) -> None:
        if "VF" not in self._shown:
            self.said.beats.append((time, "NV"[ventricular]))
        if self._last_beat is None and time < self._quiet_since:
            return
        if time - self._quiet_since > self._pause:
            self._start("ASYSTOLE", self._quiet_since)
        self._stop("ASYSTOLE", time)
        self._watch_run(time, ventricular, margin)
        self._watch_rate(time)
        self._last_beat, self._quiet_since, self._open = time, max(self._quiet_since, time), False

    def _watch_run(self, time: int, ventricular: bool, margin: int) -> None:
        interval = 10 * SAMPLE_RATE_HZ if self._last_beat is None else time - self._last_beat
        steady = interval >= MINUTE / 120 and abs(interval - self._last_interval) <= interval / 4
        self._steady = self._steady + 1 if steady and not ventricular else 0
        self._beats, self._last_interval = self._beats + 1, min(interval, 10 * SAMPLE_RATE_HZ)
        doubtful = bool(self._run) and self._run[-1][1] and margin < 1.5 * ONE
        goes_on = (ventricular or doubtful) and self._beats > 16
        self._run = [*self._run[-3:], (time, ventricular)] if goes_on else []
        if len(self._run) < 4 or (time - self._run[0][0]) / 3 >= MINUTE / 100:
            self._stop("VT", self._last_beat)
        elif "NOISE" not in self._shown:
            self._start("VT", self._run[0][0])

    def _watch_rate(self, time: int) -> None:
        if self._last_beat is None or time - self._last_beat >= 10 * SAMPLE_RATE_HZ:
            self._intervals = []
        elif time > self._last_beat:
            self._intervals = [*self._intervals, time - self._last_beat][-12:]
            if min(self._intervals[-3:]) > 1.2 * SAMPLE_RATE_HZ:
                self._intervals = self._intervals[-4:]
        if bpm := _rate_bpm(self._intervals):
            self._hum_with_beats = min(self._hum, self._hum_with_beats + 32)
            latest_bpm = 4 * MINUTE / sum(min(each, 2.5 * SAMPLE_RATE_HZ) for each in self._intervals[-4:])
            slow = min(bpm, latest_bpm) < self._brady_bpm + 3 * (self._rate.kind == "BRADY")
            fast = bpm > self._tachy_bpm - 3 * (self._rate.kind == "TACHY")
            label, since = 1 if slow else 2 * fast, time - sum(self._intervals) // 2
            self._rate.weigh(label, (None, "BRADY", "TACHY")[label], slow * 3 * ONE, since)

    def tick(self, now: int, lead_off: bool, faint: bool, hum: int) -> None:
        self._faint.append(faint and not lead_off)
        self._off_ticks, self._hum = self._off_ticks + 1 if lead_off else 0, hum
        if "VT" in self._shown:
            self._rate.forget(now)
        clipping = (self._ventricular or self._suspected) and self._off_ticks < 6
        if lead_off and ("LEAD_OFF" in self._holding or not clipping):
            self._lose_lead(now)
        else:
            self._listen(now)
        self._marching = self._steady >= 6 and now - (self._last_beat or 0) < 3 * SAMPLE_RATE_HZ
        self._announce(now)
        bpm = _rate_bpm(self._intervals)
        if self._ventricular & {"VT", "VFL"} and self._cycle_bpm:
            bpm = self._cycle_bpm
        hidden = self._shown.keys() & {"VF", "ASYSTOLE", "LEAD_OFF"} or (self._ventricular and bpm <= 100)
        self.said.rates_bpm.append(0 if hidden else bpm)

    def _lose_lead(self, now: int) -> None:
        self._start("LEAD_OFF", now - round((self._off_ticks + 1 / 2) * TICK_SAMPLES))
        self._stop("ASYSTOLE", now)
        self._stop("VT", now)
        self._quiet_since, self._last_beat, self._open = now + 2 * SAMPLE_RATE_HZ, None, False
        self._run, self._intervals, self._steady = [], [], 0
        for verdict in (self._rate, *(self._heads.values() if self._off_ticks >= 8 else ())):
            verdict.forget(now)

    def _listen(self, now: int) -> None:
        """A pause counts from the last beat, or from the last moment when none could be expected."""
        self._open = self._open and self._humming
        heard_until = (
            now - DETECTION_LAG if self._unlabelled is None else min(self._unlabelled, now - DETECTION_LAG)
        )
        paused = heard_until - self._quiet_since > self._pause
        if self._ventricular or self._open or ("NOISE" in self._wanted and not self._too_faint):
            self._quiet_since = now
            self._stop("ASYSTOLE", now)
            self._rate.forget(now)
        elif paused and (self._too_faint or not self._suspected):
            self._open = self._humming and "ASYSTOLE" not in self._holding
            self._start("LEAD_OFF" if self._open else "ASYSTOLE", self._quiet_since)
            self._stop("VT", self._quiet_since)
            self._rate.forget(now)
        if not self._open:
            self._stop("LEAD_OFF", now - TICK_SAMPLES // 2)

    def _announce(self, now: int) -> None:
        wanted, self._glimpsed = self._holding | self._glimpsed, set()
        for verdict in (*self._heads.values(), self._rate):
            wanted |= {verdict.kind} if verdict.kind else set()
            verdict.noted = verdict.kind
        silenced = {other for kind in wanted for other in self._kinds[kind]}
        shown = wanted - silenced
        self._earliest |= {kind: now for kind in silenced if not self._kinds[kind]}
        for kind in self._kinds:
            if kind in shown and kind not in self._shown:
                self._shown[kind] = now
                start = now if kind in self._wanted else self._starts[kind]
                self.said.changes.append(Change(kind, True, max(start, self._earliest.get(kind, 0)), now))
            elif kind in self._shown and kind not in shown:
                raised, ended = self._shown.pop(kind), self._ends.get(kind, now)
                dated = kind != "SHOCK_ADVISED" and kind not in wanted and raised < ended <= now
                self._earliest[kind] = ended if dated else now
                self.said.changes.append(Change(kind, False, self._earliest[kind], now))
        self._wanted = wanted


def announce(model: Model, output: Output, settings: Settings) -> Announcements:
    """What the alarms should make of a run's decisions."""
    rules = _Rules(model, settings)
    for name, _, time, (first, second, *rest) in evidence(model, output):
        if name == "quality":
            rules.tick(time, bool(first), bool(second), *rest)
        elif name.endswith(".cycle"):
            rules.cycle(first, second)
        else:
            rules.decision(name, first, model.recipe.heads[name].classes[first], second, time)
    return rules.said
