"""The MicroPython that is not generated: start-up, sampling, protocol, log, light and buzzer."""

# A call to any but the smallest function takes its frame from the heap, by a search from the start that costs
# more than the call. This keeps a gap there while the firmware loads, and `Monitor` then opens it.
gap = [bytearray(1024)]
