"""Installing MicroPython itself, through esptool."""

import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from cardiolet.errors import CardioletError
from cardiolet.targets.board.port import device_of, open_port

# By the number in the image's header: esptool's name for the chip, and where its bootloader goes.
_CHIPS = {0: ("esp32", 0x1000), 9: ("esp32s3", 0), 5: ("esp32c3", 0), 13: ("esp32c6", 0)}
_IMAGE_MAGIC, _PARTITIONS_MAGIC, _PARTITIONS_ADDRESS = b"\xe9", b"\xaa\x50", 0x8000
_WRITE_S = 900
_RETURN_S, _LEAVE_S = 15, 1
_ESPRESSIF = 0x303A  # the USB vendor


def install_micropython(port: str, image: Path) -> str:
    """Give the port that the board comes back on. The flash is not erased, so earlier files stay."""
    chip, address = _destination(image)
    if find_spec("esptool") is None:
        raise CardioletError("--micropython needs esptool: pip install 'cardiolet[esptool]'")
    with open_port(port):  # for our own words on a missing or busy port
        pass
    before = _usb_ports()
    entry = before.get(device_of(port))
    # On the chip's own USB, RTS does not end a download mode that was entered with the BOOT button.
    after = ["--after", "watchdog-reset"] if entry and entry.vid == _ESPRESSIF else []
    arguments = [*after, "--chip", chip, "--port", port, "write-flash", hex(address), str(image.resolve())]
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "esptool", *arguments], capture_output=True, timeout=_WRITE_S
        )
    except subprocess.TimeoutExpired as error:
        raise CardioletError(f"esptool did not finish in {_WRITE_S} s") from error
    if done.returncode:
        output = " ".join((done.stderr or done.stdout).decode(errors="replace").split())
        cause = output.rpartition("A fatal error occurred: ")[2].partition(" For troubleshooting")[0]
        raise CardioletError(f"esptool failed: {cause[-300:]}")
    return _await_port(port, set(before) - {device_of(port)})


def _destination(image: Path) -> tuple[str, int]:
    try:
        with image.open("rb") as file:
            head = file.read(_PARTITIONS_ADDRESS + len(_PARTITIONS_MAGIC))
    except OSError as error:
        raise CardioletError(f"cannot read {image}: {error.strerror}") from error
    chip, address = _CHIPS.get(int.from_bytes(head[12:14], "little"), ("", 0))
    whole = head.startswith(_IMAGE_MAGIC) and head.startswith(
        _PARTITIONS_MAGIC, _PARTITIONS_ADDRESS - address
    )
    if not (chip and whole):
        raise CardioletError(
            f"{image} is not a whole firmware image for an ESP32, S3, C3 or C6; take MicroPython's .bin file"
        )
    return chip, address


def _usb_ports() -> dict[str, ListPortInfo]:
    return {entry.device: entry for entry in list_ports.comports() if entry.vid is not None}


def _await_port(port: str, others: set[str]) -> str:
    """A native USB port goes away while the chip resets, and an S3 comes back as another device."""
    deadline = time.monotonic() + _RETURN_S
    time.sleep(_LEAVE_S)
    while time.monotonic() < deadline:
        new = [name for name, entry in _usb_ports().items() if entry.vid == _ESPRESSIF and name not in others]
        for candidate in (port, *new):
            with suppress(CardioletError), open_port(candidate):
                return candidate
        time.sleep(0.25)
    raise CardioletError(
        f"MicroPython is installed, but {port} has not come back; reset the board and run `cardiolet flash`"
    )
