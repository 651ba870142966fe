"""How much a compressed file may unpack to. It is counted first, so that too much never reaches memory."""

from collections.abc import Iterable
from pathlib import Path

from cardiolet.errors import CardioletError

PIECE_BYTES = 1 << 20
ALWAYS_BYTES = 250 * 10**6  # a flat or made-up day can shrink by any factor
MOST_GROWTH = 100  # a measured signal shrinks some three to ten times
LARGEST_BYTES = 4 * 10**9


def unpacked_bytes(path: Path, sizes: Iterable[int]) -> int:
    """The sum of the sizes of the file's pieces, which are asked for only until it is too large."""
    limit, total = min(max(ALWAYS_BYTES, MOST_GROWTH * path.stat().st_size), LARGEST_BYTES), 0
    for size in sizes:
        if (total := total + size) > limit:
            raise CardioletError(
                f"the file unpacks to over {limit / 1e6:.0f} MB, the limit for one of its size; "
                "if it is a recording, save it uncompressed"
            )
    return total
