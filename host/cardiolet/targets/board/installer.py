"""Installing MicroPython itself, through esptool."""

import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.targets.board.port import open_port

# By the number in the image's header: esptool's name for the chip, and where its bootloader goes.
_CHIPS = {0: ("esp32", 0x1000), 9: ("esp32s3", 0), 5: ("esp32c3", 0), 13: ("esp32c6", 0)}
_IMAGE_MAGIC, _PARTITIONS_MAGIC, _PARTITIONS_ADDRESS = b"\xe9", b"\xaa\x50", 0x8000
_WRITE_S = 900
_RETURN_S = 10


def install_micropython(port: str, image: Path) -> None:
    """The flash is not erased, so the files of an earlier MicroPython stay."""
    chip, address = _destination(image)
    if find_spec("esptool") is None:
        raise CardioletError("--micropython needs esptool: pip install 'cardiolet[esptool]'")
    with open_port(port):  # for our own words on a missing or busy port
        pass
    arguments = ["--chip", chip, "--port", port, "write-flash", hex(address), str(image.resolve())]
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
    _await_port(port)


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


def _await_port(port: str) -> None:
    """A native USB port goes away while the chip resets."""
    deadline = time.monotonic() + _RETURN_S
    while True:
        try:
            with open_port(port):
                return
        except CardioletError as error:
            if time.monotonic() > deadline:
                raise CardioletError(
                    f"MicroPython is installed, but {port} has not come back; reset the board and run "
                    f"`cardiolet flash`"
                ) from error
            time.sleep(0.25)
