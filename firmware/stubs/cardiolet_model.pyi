"""The generated module, as the firmware sees it."""

from array import array

FINGERPRINT: bytes
INPUT_HZ: int
INPUT_LEAD: int
LABELS: tuple[str, ...]
KINDS: tuple[str, ...]
PRIORITIES: tuple[str, ...]
STREAMS: tuple[int, ...]
block: array[int]
frame: array[int]
io: array[int]
events: array[int]

def reset() -> None: ...
def step() -> bool: ...
