"""What a board loads only while a host needs it, since it would cost heap."""

from cardiolet_firmware.erasing import erase_one
from cardiolet_firmware.playback import Playback
from cardiolet_firmware.streaming import Streaming

__all__ = ["Playback", "Streaming", "erase_one"]
