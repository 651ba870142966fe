"""Turning a stream of doubtful decisions into a steady verdict."""

NO_KIND = -1
ONE = 4096  # margins and evidence have twelve fraction bits
_SUREST = 3 * ONE  # no single decision counts for more than four doubtful ones


class Verdict:
    """A kind of episode, or none, that changes only when enough evidence stands against it.

    A decision weighs one plus its margin. Those that disagree add up, whichever class they name, so a
    rhythm that flickers between flutter and fibrillation is still confirmed. Those that agree take away.
    Leaving an episode takes twice the evidence of starting one, so that alarms do not chatter.
    """

    def __init__(self, kinds: "list[int]", confirm: int) -> None:
        self.kinds = kinds  # what each class stands for
        self._confirm = confirm
        self._votes = [0] * len(kinds)
        self._doubt = 0
        self._doubt_since = 0
        self.kind = NO_KIND
        self.since = 0  # the time of the first decision that spoke for the change
        self.announced = NO_KIND  # the kind that the alarms last took note of

    def forget(self, time: int) -> None:
        self.kind, self.since, self._doubt = NO_KIND, time, 0

    def suspects(self, kinds: int) -> bool:
        """Whether evidence is gathering for one of the kinds in a bit mask."""
        for index in range(len(self._votes) if self._doubt else 0):
            if self._votes[index] and self.kinds[index] >= 0 and kinds & 1 << self.kinds[index]:
                return True
        return False

    def weigh(self, label: int, margin: int, time: int) -> None:
        weight = ONE + min(margin, _SUREST)
        if self.kinds[label] == self.kind:
            self._doubt = max(self._doubt - weight, 0)
            return
        votes = self._votes
        if not self._doubt:
            self._doubt_since = time
            for index in range(len(votes)):
                votes[index] = 0
        self._doubt += weight
        votes[label] = min(votes[label] + weight, 1 << 28)
        if self._doubt >= (self._confirm if self.kind == NO_KIND else 2 * self._confirm):
            for index in range(len(votes)):
                if votes[index] > votes[label]:
                    label = index
            self.kind, self.since, self._doubt = self.kinds[label], self._doubt_since, 0
