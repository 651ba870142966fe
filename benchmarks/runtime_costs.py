"""Count the constants of cardiolet/jobs/budget/runtime_costs.py.

It runs the real firmware, on stand-in peripherals, in a whole 32-bit MicroPython. Give it the firmware.elf
of MicroPython's QEMU port for VIRT_RV32, built like the ESP32's with -O2 and MICROPY_OPT_COMPUTED_GOTO.
"""

import argparse
import json
import subprocess
import tempfile
import zlib
from pathlib import Path

from mpremote.romfs import VfsRomWriter

from cardiolet import records
from cardiolet.model import load_model
from cardiolet.targets import engines
from cardiolet.targets.board import slot_files
from cardiolet.targets.engines import mpy
from cardiolet_codegen.compiler import compile_mpy
from cardiolet_codegen.program import MODULE_NAME, Program
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ

SECONDS = 60
SAMPLES = SECONDS * SAMPLE_RATE_HZ

# The peripherals are C functions, as on a board, though they do next to nothing.
ON_THE_TARGET = """
import binascii, gc, json, machine as real_machine, struct, sys, time
from array import array

class machine:
    class Pin:
        IN = OUT = PULL_DOWN = 0
        def __init__(self, *arguments, **options):
            self.value = self.feed = int
        def init(self, **options):
            pass
    class ADC:
        ATTN_11DB = 0
        def __init__(self, *arguments, **options):
            self.read_uv = iter(range(1_300_000, 2_000_000)).__next__
    Timer = WDT = Pin
    reset_cause, WDT_RESET = int, 1

def used():
    gc.collect()
    return gc.mem_alloc()

spent = {}
def timed(name, function):
    started = time.ticks_us()
    result = function()
    taken = time.ticks_diff(time.ticks_us(), started)
    calls, total = spent.get(name, (0, 0))
    spent[name] = calls + 1, total + taken
    if calls % 100 == 0:
        gc.collect()  # here, and so never inside a timed call
    return result

def main():
    samples = array("h", open("/rom/samples", "rb").read())
    sys.modules["machine"] = machine
    timed("nothing", lambda: None)
    spent.clear()  # the first call is slow
    timed("nothing", lambda: None)
    # Files in ROM would run in place. A board's are copied to its heap.
    class Files:
        mount = umount = chdir = lambda *arguments: None
        stat = lambda self, path: os.stat("/rom" + path)
        def open(self, path, mode):
            return io.BytesIO(open("/rom" + path, "rb").read())
    import io, os, vfs
    vfs.mount(Files(), "/flash")
    sys.path.insert(0, "/flash")
    blank = used()
    import cardiolet_model as model
    from cardiolet_firmware import app, protocol, sampler
    app._IDLE_WAIT_MS -= app._IDLE_WAIT_MS  # waiting is no work; this fails if the names change
    app._SENDING_WAIT_MS -= app._SENDING_WAIT_MS
    board = app.App(json.load(open("/rom/settings.json")))
    board.start()
    heap = used() - blank

    hardware = board._hardware[0]
    sampler.ticks_us = iter(range(2778, 1 << 29, 2778)).__next__
    hardware._due_us = 2778
    board._console._write = len
    board._session.answer(protocol.encode(protocol.HELLO, 0)[1:-1])
    for number, sample in enumerate(samples):
        timed("tick", lambda: hardware._tick(None))
        hardware.ring[number % sampler.RING_SAMPLES] = sample
        timed("frame" if number % 32 == 31 else "idle", lambda: board.turn())
        if number % 36 == 35:
            unseen = max(0, number // 32 * 32 - 32), board._monitoring._next_event
            wanted = struct.pack(protocol.WATCH_REQUEST, *unseen)
            request = protocol.encode(protocol.WATCH, (number // 36 + 1) & 0xFF, wanted)
            console, ipoll = board._console, board._console._ipoll
            console._ipoll, console._readinto = {0: (1,)}.get, io.BytesIO(request).readinto
            timed("watch", lambda: board.turn())
            console._ipoll = ipoll
            assert console.outbox or number < 360
            while console.outbox:
                timed("watch", lambda: board.turn())

    from cardiolet_firmware.alarms import Alarms
    from cardiolet_firmware.layout import IO_COUNT, IO_CURSOR, IO_EVENT_WORDS
    model.reset()
    alarms = Alarms(model.HEADS, 40, 140, 1440, lambda *change: None, lambda *beat: None)
    checksum = 0
    for first in range(0, len(samples), 32):
        for index in range(32):
            model.block[index] = samples[first + index] & 0xFFFF
        model.io[IO_COUNT], model.io[IO_CURSOR] = 32, 0
        while timed("step", lambda: model.step()):
            timed("alarms", lambda: alarms.feed(model.events, model.io[IO_EVENT_WORDS]))
            checksum = binascii.crc32(memoryview(model.events)[: model.io[IO_EVENT_WORDS]], checksum)
    print("RESULT", json.dumps({"heap": heap, "spent": spent, "checksum": checksum}))

try:
    main()
except Exception as error:
    sys.print_exception(error)
real_machine.reset()
"""


def run_firmware(elf: Path, files: dict[str, bytes]) -> dict:
    rom = VfsRomWriter()
    rom.mkfile("count.mpy", compile_mpy(ON_THE_TARGET, "count", None))
    rom.mkfile("samples", records.excerpt().samples[:SAMPLES].tobytes())
    for folder in sorted({Path(path).parent for path in files}):  # the top one, then the package
        if folder.name:
            rom.opendir(folder.name)
        for path, content in files.items():
            if Path(path).parent == folder:
                rom.mkfile(Path(path).name, content)
    rom.closedir()
    with tempfile.NamedTemporaryFile() as image:
        image.write(rom.finalise())
        image.flush()
        # With this -icount, an instruction takes 1.024 microseconds.
        command = (
            "qemu-system-riscv32 -M virt -bios none -semihosting -display none -monitor none -serial stdio"
        )
        loader = f"-icount shift=10,sleep=off -device loader,file={image.name},addr=0x80610000,force-raw=on"
        output = subprocess.run(
            [*command.split(), *loader.split(), "-kernel", elf],
            input=b"\r" * 20 + b"import count\r",
            capture_output=True,
            timeout=600,
        ).stdout.decode()
    if "RESULT" not in output:
        raise SystemExit(output)
    result = json.loads(output.split("RESULT")[1])
    overhead_us = result["spent"]["nothing"][1]
    result["instructions"] = {
        name: (total_us - calls * overhead_us) / 1.024 for name, (calls, total_us) in result["spent"].items()
    }
    return result


def kernel_totals(program: Program, cpu: str) -> tuple[int, int]:
    counts = engines.count(cpu, program, records.excerpt().samples[:SAMPLES], block=FRAME_SAMPLES).values()
    return sum(count.total for count in counts), sum(count.calls for count in counts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("elf", type=Path)
    parser.add_argument("--model")
    args = parser.parse_args()
    program = load_model(args.model).program
    files = slot_files(program, "esp32c3")
    viper, portable = run_firmware(args.elf, files), run_firmware(args.elf, slot_files(program, "portable"))
    words = engines.run("rv32", program, records.excerpt().samples[:SAMPLES])
    if {viper["checksum"], portable["checksum"]} != {zlib.crc32(words.tobytes())}:
        raise SystemExit("a whole MicroPython gives other bits than the rv32 engine")

    spent, frames = viper["instructions"], SAMPLES // FRAME_SAMPLES
    kernels, calls = kernel_totals(program, "rv32")
    idle = spent["idle"] / (SAMPLES - frames)
    native_bytes = mpy.read(files[f"{MODULE_NAME}.mpy"]).native_code_bytes  # this port keeps it on the heap
    array_bytes = sum(array.size_bytes for array in program.arrays)
    for name, value in {
        "TIMER_CALLBACK": spent["tick"] / SAMPLES,
        "IDLE_TURN": idle,
        "FRAME": (spent["frame"] - spent["step"] - spent["alarms"]) / frames - idle,
        "KERNEL_CALL": (spent["step"] - kernels) / calls,
        "ALARM_WORD": spent["alarms"] / len(words),
        "WATCHED_SECOND": spent["watch"] / SECONDS,
        "BYTECODE_PER_VIPER": (portable["instructions"]["step"] - spent["step"]) / kernels + 1,
        "XTENSA_PER_RV32": kernel_totals(program, "xtensa")[0] / kernels,
        "FIRMWARE_HEAP_BYTES": viper["heap"] - native_bytes - array_bytes,
    }.items():
        print(f"{name} = {value:.2f}" if value < 100 else f"{name} = {value:_.0f}")


if __name__ == "__main__":
    main()
