"""Settings as a board keeps them, in the units that the firmware uses."""

import json
from pathlib import Path
from typing import Any

from cardiolet.errors import CardioletError
from cardiolet.model.front_ends import DEFAULT
from cardiolet.model.settings import Settings
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_LIMITS = {"mains_hz", "brady_bpm", "tachy_bpm", "pause_s", "vt_bpm", "vt_beats"}


def stored(settings: Settings, board: str) -> dict[str, Any]:
    settings = settings.for_board(board)
    rails = ("rail_low_mv", "rail_high_mv") if settings.front_end == DEFAULT else ()
    driver = settings.model_dump(include={"input_hz", *rails, *settings.sensor.pins}, exclude_none=True)
    return settings.model_dump(exclude={"gain", *_LIMITS}, exclude_none=True) | {
        "front_end": Path(settings.front_end).name,
        "driver": driver | {"gain": round(settings.gain) if settings.sensor.gains else float(settings.gain)},
        "board": board,
        "gain_thousandths": round(settings.gain * 1000),
        "monitor": settings.model_dump(include=_LIMITS),
    }


def restored(content: bytes) -> Settings:
    """From the file of any release."""
    try:
        keys = dict(json.loads(content))
        keys |= keys.pop("monitor", {}) | {"gain": keys.pop("gain_thousandths") / 1000}
        if limits := keys.pop("alarm_limits", None):  # as firmware of protocol 1 has them
            brady_bpm, tachy_bpm, pause_samples = limits
            keys |= {
                "brady_bpm": brady_bpm,
                "tachy_bpm": tachy_bpm,
                "pause_s": pause_samples / SAMPLE_RATE_HZ,
            }
        del keys["board"]
        keys.pop("driver", None)
        return Settings.model_validate(keys)
    except (KeyError, TypeError, ValueError) as error:
        raise CardioletError("the settings on the board cannot be read; give them with --settings") from error
