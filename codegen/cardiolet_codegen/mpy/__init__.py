"""From MicroPython source to a board's files: linking the firmware, and mpy-cross."""
