"""What the simulated hardware and the virtual board tell each other, as a message and two integers."""

LISTENING = 1  # the console can take a Ctrl-C
FEED = 2  # the watchdog's time-out in ms
PIN = 3  # an output's number and its new level
RESET = 4
STALL = 5  # to the hardware: for how many ms
USB_HOST_GONE = 6  # to the hardware
PRESS = 7  # to the hardware: the button, and for how many ms

# Causes of a reset, numbered as on the ESP32.
POWER_ON = 1
HARD_RESET = 2
WATCHDOG_RESET = 3
SOFT_RESET = 5
