"""Reproductions as one page, with their time-frequency plots."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from cardiolet.jobs.reproduce.results import Reproduction, Scalogram
from cardiolet.reports.drawing import INK, is_narrow, picture, set_height
from cardiolet.reports.page import Block, Picture, Section, page
from cardiolet.reports.reproduction_text import heading, method_lines, reproduction_tables


def _time_frequency(scalogram: Scalogram) -> Picture:
    """The ECG over its energy as a map, and the same energy as a surface."""
    times_s, frequencies_hz = scalogram.times_s, scalogram.frequencies_hz

    def draw(figure: Figure) -> None:
        if narrow := is_narrow(figure):
            set_height(figure, 150)
            grid = figure.add_gridspec(3, 1, height_ratios=(1, 2, 3))
        else:
            set_height(figure, 80)
            grid = figure.add_gridspec(2, 2, width_ratios=(3, 2), height_ratios=(1, 2))
        trace = figure.add_subplot(grid[0, 0], ylabel="mV")
        trace.plot(times_s, scalogram.ecg_mv, color=INK, linewidth=0.85)
        trace.tick_params(labelbottom=False)
        flat = figure.add_subplot(grid[1, 0], sharex=trace, xlabel="s", ylabel="Hz")
        extent = (times_s[0], times_s[-1], frequencies_hz[0], frequencies_hz[-1])
        image = flat.imshow(
            scalogram.energy, origin="lower", aspect="auto", extent=extent, vmin=0, interpolation="bilinear"
        )
        figure.colorbar(image, label="energy, of the peak", pad=0.02)
        raised = figure.add_subplot(
            grid[2, 0] if narrow else grid[:, 1], projection="3d", xlabel="s", ylabel="Hz"
        )
        raised.plot_surface(
            *np.meshgrid(times_s, frequencies_hz),
            scalogram.energy,
            cmap="viridis",
            ccount=240,
            rcount=30,
            rasterized=True,
        )
        raised.view_init(35, -65)

    return picture(scalogram.title, draw)


def reproduction_page(results: Sequence[Reproduction]) -> bytes:
    sections = []
    for result in results:
        figures, *details = reproduction_tables(result)
        blocks: list[Block] = [figures, *method_lines(result), *details]
        sections.append(Section(heading(result), [*blocks, *map(_time_frequency, result.scalograms)]))
    lines = [
        "Each figure as published, as we get it by the paper's protocol, and on patients never fitted to."
    ]
    names = ", ".join(result.recipe for result in results)
    return page("reproduce", f"Published and measured: {names}", None, lines, sections)
