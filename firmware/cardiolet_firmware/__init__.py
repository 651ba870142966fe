"""The MicroPython that is not generated: start-up, sampling, protocol and alarms."""
