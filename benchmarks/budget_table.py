"""Print the tables of docs/budget.md: the budget of every shipped recipe on each CPU."""

import argparse
from dataclasses import replace

from tabulate import tabulate

from cardiolet import records
from cardiolet.cli import options
from cardiolet.jobs.budget import Budget, budget
from cardiolet.jobs.budget.c_library import CBudget, c_budget
from cardiolet.model import load_model, shipped_recipes
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

HEADERS = (
    "Recipe",
    "CPU",
    "Whole chip (est.)",
    "Kernels",
    "Longest call",
    "State",
    "Heap (est.)",
    "Native code",
    "Fits",
)
CPUS = {"Xtensa": "esp32", "RV32": "esp32c3"}
C_HEADERS = ("Recipe", "CPU", "Instructions a second", "Longest call", "Code", "Tables", "State", "Stack")
C_CPUS = {"RV32": "rv32", "Cortex-M4": "cortex-m"}


def row(cpu: str, result: Budget) -> tuple[str, ...]:
    return (
        result.model,
        cpu,
        f"{result.standalone_instructions_per_second / 1e6:.1f} M",
        f"{result.instructions_per_second:,}",
        f"{result.longest_call_instructions:,}",
        *(
            f"{size / 1000:.1f} kB"
            for size in (result.ram_bytes, result.heap_bytes, result.native_code_bytes)
        ),
        "yes"
        if result.passed
        else "no: " + ", ".join(each.name for each in result.checks if not each.passed),
    )


def c_row(cpu: str, result: CBudget) -> tuple[str, ...]:
    return (
        result.model,
        cpu,
        f"{result.instructions_per_second:,}",
        f"{result.longest_call_instructions:,}",
        *(
            f"{size / 1000:.1f} kB"
            for size in (result.native_code_bytes, result.table_bytes, result.ram_bytes)
        ),
        f"{result.stack_bytes} B",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    options.add_language(parser)
    in_c = parser.parse_args().language == "c"
    models = [load_model(name) for name in sorted(shipped_recipes(), key=lambda name: name != "default")]
    whole = records.excerpt()
    minute = [replace(whole, samples=whole.samples[: 60 * SAMPLE_RATE_HZ])]
    if in_c:
        rows = [
            c_row(cpu, c_budget(model, None, minute, target=target))
            for model in models
            for cpu, target in C_CPUS.items()
        ]
    else:
        rows = [row(cpu, budget(model, board, minute)) for model in models for cpu, board in CPUS.items()]
    print(tabulate(rows, C_HEADERS if in_c else HEADERS, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
