"""The generated module, as the firmware sees it."""

from array import array
from typing import Any

FINGERPRINT: bytes
HEADS: Any
block: array[int]
io: array[int]
events: array[int]

def reset() -> None: ...
def step() -> bool: ...
