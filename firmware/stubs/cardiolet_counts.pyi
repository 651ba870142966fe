"""The generated module for a converter's counts, as the firmware sees it."""

from array import array

counts: array[int]
microvolts: array[int]
scaling: array[int]

def reset() -> None: ...
def step() -> None: ...
