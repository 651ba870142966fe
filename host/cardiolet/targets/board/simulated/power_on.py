"""A virtual board's first code: put the simulated hardware in place, then boot as an ESP32 does."""


def power_on() -> None:
    import os
    import sys

    folder, control, cause, raw_repl = sys.argv[-4:]
    sys.path.insert(0, folder)
    import board_hardware  # type: ignore[import-not-found]

    board_hardware.install(open(int(control), "r+b"), int(cause))  # noqa: PTH123, SIM115
    sys.path.pop(0)
    for name in ("boot.py",) if int(raw_repl) else ("boot.py", "main.py"):
        if name in os.listdir():  # noqa: PTH208
            board_hardware.report(board_hardware.messages.LISTENING)
            with open(name) as file:  # noqa: PTH123
                exec(file.read(), globals())


power_on()
