"""A whole firmware on the class Monitor, which also answers `cardiolet hil --port`. See docs/embedding.md."""

from array import array

from machine import ADC, Pin, Timer

from cardiolet_firmware.monitor import Monitor
from cardiolet_firmware.responder import Responder

GAIN, MIDDLE_UV = 800, 1_250_000  # of the front end

adc, lamp = ADC(Pin(34), atten=ADC.ATTN_11DB), Pin(2, Pin.OUT)
ring = array("h", bytes(2 * 512))
written = fed = 0


def take_sample(_: Timer) -> None:
    global written
    ring[written] = (adc.read_uv() - MIDDLE_UV) // GAIN
    written = (written + 1) % len(ring)


def on_episode(kind: str, active: bool, time: int, now: int) -> None:
    lamp(bool(monitor.episodes))


monitor = Monitor(mains_hz=50, on_episode=on_episode)
responder = Responder(monitor)
Timer(0).init(freq=360, callback=take_sample)

while True:
    if responder.testing(wait_ms=50):
        fed = written  # the host has the monitor, so these samples are dropped
        continue
    newest = written
    stop = newest if newest >= fed else len(ring)
    monitor.feed(ring, fed, stop)
    fed = stop % len(ring)
