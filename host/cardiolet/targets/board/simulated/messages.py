"""What the simulated hardware and the virtual board tell each other, as a message and three integers."""

LISTENING = 1  # the console can take a Ctrl-C
FEED = 2  # the watchdog's time-out in ms, and the samples played so far
PIN = 3  # an output's number, its new level, and the samples played so far
RESET = 4
STALL = 5  # to the hardware: for how many ms. From it: the samples played before one, and after it
USB_HOST_GONE = 6  # to the hardware
PRESS = 7  # to the hardware: the button, and for how many ms

# Causes of a reset, numbered as on the ESP32.
POWER_ON = 1
HARD_RESET = 2
WATCHDOG_RESET = 3
SOFT_RESET = 5

# The signal's file has two int16 for each sample: microvolts, and these flags.
LO_PLUS, LO_MINUS, BUTTON_DOWN, TIMER_STOPPED = 1, 2, 4, 8
MIDDLE_MV, FULL_SCALE_MV = 1250, 3100  # at the ADC: where the front end rests, and the most that it reads
