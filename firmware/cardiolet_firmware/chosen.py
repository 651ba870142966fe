"""The driver that the firmware runs. A build writes this line for the settings' `front_end`."""

from cardiolet_firmware.ad8232 import AD8232 as Driver  # noqa: F401
