"""The parts of `reference/alarms.py`. Each has a twin of its name in `templates/alarms`."""
