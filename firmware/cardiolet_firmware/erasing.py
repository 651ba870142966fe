"""Deleting the log and the strips."""

import os

from cardiolet_firmware.episode_log import FILES
from cardiolet_firmware.strips import FOLDER, UNFINISHED, strip_names


def erase_one() -> bool:
    """Whether there was a file left. All at once could outlast the watchdog."""
    strips = [FOLDER + "/" + name for name in strip_names() if name.isdigit()]
    for path in strips + [UNFINISHED, FILES[1], FILES[0]]:  # noqa: RUF005
        try:
            os.remove(path)
            return True
        except OSError:
            pass
    return False
