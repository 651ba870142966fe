"""Print the table of docs/budget.md: the budget of every shipped recipe on every board."""

from tabulate import tabulate

from cardiolet.cli.options import BOARDS
from cardiolet.jobs.budget import Budget, budget
from cardiolet.model import load_model, shipped_recipes

HEADERS = (
    *("Recipe", "Board", "Instructions/s", "Longest call", "Load (est.)"),
    *("State", "Heap (est.)", "Native code", "Flash", "Fits"),
)


def row(result: Budget) -> tuple[str, ...]:
    mark = " (est.)" if result.basis["instructions_per_second"] == "estimated" else ""
    sizes = (result.ram_bytes, result.heap_bytes, result.native_code_bytes, result.flash_bytes)
    return (
        result.model,
        result.board,
        f"{result.instructions_per_second:,}{mark}",
        f"{result.longest_call_instructions:,}{mark}",
        "{:.0f} to {:.0f}%".format(*result.load_percent),
        *(f"{size / 1000:.1f} kB" for size in sizes),
        "yes"
        if result.passed
        else "no: " + ", ".join(each.name for each in result.checks if not each.passed),
    )


def main() -> None:
    models = [load_model(name) for name in sorted(shipped_recipes(), key=lambda name: name != "default")]
    rows = [row(budget(model, board)) for model in models for board in BOARDS]
    print(tabulate(rows, HEADERS, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
