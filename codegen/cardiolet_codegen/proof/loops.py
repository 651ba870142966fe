"""Following a loop: turn by turn while that is affordable, and by an invariant after that."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import count

from cardiolet_codegen.proof.ledger import Ledger
from cardiolet_codegen.proof.state import Place, State, join
from cardiolet_codegen.proof.values import Range, Value, hull, within

# Uses up the state at a loop's head, and gives the state back at the head and the state that leaves.
Turn = Callable[[State], tuple[State | None, State | None]]

_PATIENT_GUESSES = 12


def one_turn(turn: Turn, head: State) -> tuple[State | None, State | None]:
    again, leaving = turn(head.copy())
    if again:
        for place in again.changes(head):
            # Forms would otherwise grow with every turn.
            if (value := again.values.get(place)) and len(value.terms) > 1:
                again.values[place] = Value.between(*again.facts.tightened(value).range)
    return again, leaving


def by_invariant(turn: Turn, entry: State, landmarks: Sequence[int], ledger: Ledger) -> State | None:
    """The state after any number of turns.

    It guesses a range for each place that the loop changes, and widens the guess until a turn that starts
    inside it ends inside it. A range widens to the next landmark: the code's own constants make good guesses.
    """

    def head_for(guess: dict[Place, Range]) -> State:
        head = entry.copy()
        head.loads = ()
        head.values |= {place: Value.between(*ends) for place, ends in guess.items()}
        return head

    def reached(guess: dict[Place, Range]) -> dict[Place, Range]:
        head = head_for(guess)
        again = turn(head.copy())[0]
        both = join(entry, again)
        assert both
        places = dict.fromkeys([*guess, *(again.changes(head) if again else ())])
        return {place: ends for place in places if (ends := both.range_of(place))}

    def holds(guess: dict[Place, Range], found: dict[Place, Range]) -> bool:
        return all(place in guess and within(ends, guess[place]) for place, ends in found.items())

    guess: dict[Place, Range] = {}
    with ledger.trying():
        for attempt in count():
            if holds(guess, found := reached(guess)):
                break
            marks = landmarks if attempt < _PATIENT_GUESSES else (landmarks[0], landmarks[-1])
            guess = {place: _widened(guess.get(place, ends), ends, marks) for place, ends in found.items()}
        for _ in range(2):  # win back some of what widening gave away
            if found == guess or not holds(found, narrower := reached(found)):
                break
            guess, found = found, narrower
    return turn(head_for(guess))[1]


def _widened(old: Range, new: Range, marks: Sequence[int]) -> Range:
    low, high = hull(old, new)
    return (
        marks[bisect_right(marks, low) - 1] if low < old[0] else low,
        marks[bisect_left(marks, high)] if high > old[1] else high,
    )
