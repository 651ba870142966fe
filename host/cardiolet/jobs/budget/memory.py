"""The RAM and flash that a monitor takes under MicroPython. The constants are from an emulated ESP32-C3."""

from dataclasses import dataclass
from pathlib import PurePosixPath

from cardiolet.jobs.budget.product import Product
from cardiolet.model.front_ends import DEFAULT
from cardiolet.targets.board import image
from cardiolet.targets.engines import mpy
from cardiolet_codegen.render.generator import generate_counts
from cardiolet_codegen.tree.program import COUNTS_MODULE_NAME, MODULE_NAME, Program
from cardiolet_firmware.layout import RING_SAMPLES, SAMPLE_RATE_HZ

_HEAP_PER_BYTECODE = 1.5  # of the firmware's modules, with their names and objects
_FIRMWARE_BYTES, _LIBRARY_BYTES = 7_600, 1_800  # the rest of its heap, but for the rings of samples
_READINGS_BYTES = 1_030  # that the ADC's timer stores
_OBJECT_BYTES = 48  # for each kernel of the generated module, and in bytecode each array
_WORKING_BYTES = 24_000  # garbage between collections, and the replies to a traced stream


@dataclass(frozen=True)
class Footprint:
    ram_bytes: int
    table_bytes: int
    heap_bytes: int
    memory_bytes: int
    memory_limit_bytes: int
    flash_bytes: int
    flash_limit_bytes: int


def footprint(program: Program, product: Product) -> Footprint:
    board, capacity = product.board, product.capacity
    if product.library:
        files = image.modules(program, board.name, True, product.front_end)
    else:
        files = image.board_files(program, board.name, product.settings)
    named = {PurePosixPath(path).stem: file for path, file in files.items() if path.endswith(".mpy")}
    idle = _not_loaded(product)
    loaded = {name: file for name, file in named.items() if name not in idle}
    native = {name: mpy.read(file).native_code_bytes for name, file in loaded.items()}
    bytecode = {name: len(file) - native[name] for name, file in loaded.items()}

    ram_bytes = _state_bytes(program)
    table_bytes = sum(array.size_bytes for array in program.arrays) - ram_bytes
    # In viper the tables are the module's constants. Bytecode builds them, and is on the heap while it does.
    heap_bytes = ram_bytes + bytecode.pop(MODULE_NAME) + _OBJECT_BYTES * len(program.stages)
    if not board.arch:
        heap_bytes += table_bytes + _OBJECT_BYTES * len(program.arrays)
    heap_bytes += round(_HEAP_PER_BYTECODE * sum(bytecode.values())) + _buffer_bytes(product)
    return Footprint(
        ram_bytes=ram_bytes,
        table_bytes=table_bytes,
        heap_bytes=heap_bytes,
        memory_bytes=heap_bytes + sum(native.values()),
        memory_limit_bytes=capacity.memory_bytes - _WORKING_BYTES,
        flash_bytes=sum(map(len, files.values())),
        flash_limit_bytes=capacity.flash_bytes // (1 if product.library else len(image.SLOTS)),
    )


def _state_bytes(program: Program) -> int:
    return sum(array.size_bytes for array in program.arrays if array.values is None)


def _not_loaded(product: Product) -> set[str]:
    """The modules that stay in flash while it monitors."""
    names = {"on_demand", "responder"}
    if product.front_end is None:
        names.add("feeder")
    if not product.takes_counts:
        names.add(COUNTS_MODULE_NAME)
        if product.settings.input_hz == SAMPLE_RATE_HZ:
            names.add("inputs")
    return names


def _buffer_bytes(product: Product) -> int:
    hz = product.settings.input_hz
    size = _LIBRARY_BYTES if product.library else _FIRMWARE_BYTES + 2 * RING_SAMPLES * (hz != SAMPLE_RATE_HZ)
    if product.front_end == DEFAULT:
        size += 2 * RING_SAMPLES + _READINGS_BYTES
    if product.takes_counts:  # a chip's ring is the power of two that holds 1.5 s
        size += _state_bytes(generate_counts()) + 4 * max(256, 1 << (3 * hz // 2 - 1).bit_length())
    return size
