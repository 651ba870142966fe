"""Progress bars that appear only on a terminal, and only for work that takes a while."""

from tqdm import tqdm


def progress_bar(description: str, total: float) -> tqdm:
    return tqdm(
        desc=description,
        total=total,
        disable=None,
        delay=1,
        leave=False,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    )
