"""What the simulated hardware and the virtual board tell each other, as a message and three integers."""

LISTENING = 1  # the console can take a Ctrl-C
FEED = 2  # the watchdog's time-out in ms, and the samples played so far
PIN = 3  # an output's number, its new level, and the samples played so far
RESET = 4
STALL = 5  # to the hardware: for how many ms. From it: the samples played before one, and after it
USB_HOST_GONE = 6  # to the hardware
PRESS = 7  # to the hardware: the button, and for how many ms
WAITING = 9  # the firmware has started, and waits for the first time
CLOCK = 10  # before PIN, on a board that resamples: the signal path's clock, and the samples played so far

# Causes of a reset, numbered as on the ESP32.
POWER_ON = 1
HARD_RESET = 2
WATCHDOG_RESET = 3
SOFT_RESET = 5

# The signal's file has two int16 for each sample: microvolts, and these flags.
LO_PLUS, LO_MINUS, BUTTON_DOWN, TIMER_STOPPED = 1, 2, 4, 8
HELD_UP = 1 << 4  # the firmware is stalled, so that a FIFO overflows or samples are missed
# Faults of a front end on the SPI bus.
MISSING = 1 << 5  # it has no power, and comes back with its registers reset
MISWIRED = 1 << 6  # its two data lines are swapped
NO_CLOCK = 1 << 7
STUCK = 1 << 8  # it answers, but converts nothing
FROZEN = 1 << 9  # it gives one value again and again
DATA_LOW, DATA_HIGH = 1 << 10, 1 << 11  # the line that it answers on
READY_CUT = 1 << 12  # the wire from INTB or DRDY, which makes an ADS1292R's samples pass unnoticed
OVERFLOW = 1 << 13  # of a MAX30003's FIFO
SATURATED = 1 << 14  # its input is overloaded, which starts a MAX30003's fast recovery

MIDDLE_MV, FULL_SCALE_MV = 1250, 3100  # at the ADC: where the front end rests, and the most that it reads
