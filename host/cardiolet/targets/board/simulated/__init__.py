"""The ESP32 that desktop MicroPython is made to look like. All but `messages` run only in MicroPython."""
