"""A target against the float reference, in pictures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cardiolet.jobs.hil import Result, Run
from cardiolet.reference.findings import Episode
from cardiolet.reports.charts import BAND_NAMES
from cardiolet.reports.drawing import BLUE, FAINT, Labels, is_narrow
from cardiolet.reports.hil_text import number
from cardiolet.reports.times import clock_time
from cardiolet_codegen.design import BAND_LEVELS
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ, TICK_SAMPLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HAAR_WIDTHS = (8, 8)
_BAND_WIDTHS = (*(TICK_SAMPLES >> level for level in BAND_LEVELS), TICK_SAMPLES >> BAND_LEVELS[-1])


def labels_of(run: Run) -> dict[str, Labels]:
    sides = {"float code": run.reference, "device": run.device}
    return {name: [(beat.time_s, beat.label) for beat in side.findings.beats] for name, side in sides.items()}


def episodes_of(run: Run) -> list[tuple[str, Episode]]:
    """In one lane where the two sides agree to the sample."""
    device, reference = run.device.findings.episodes, run.reference.findings.episodes
    return [
        *((each.kind if each in reference else f"{each.kind}, device", each) for each in device),
        *((f"{each.kind}, reference", each) for each in reference if each not in device),
    ]


def error_rows(result: Result, names: Sequence[str] | None = None) -> list[tuple[str, float, str]]:
    return [
        (
            stage.name,
            stage.share,
            number(stage.error),
        )
        for stage in result.stages
        if (stage.compared and stage.tolerance) or not stage.close
        if names is None or stage.name in names
    ]


def draw_bands(axes: "Axes", run: Run, start_s: float, end_s: float) -> None:
    """The model's deepest wavelet transform, each band to its own scale, with the device's values as dots."""
    wavelets = [stage.name.split()[0] for stage in run.result.stages if stage.name.endswith(" wavelet")]
    banded = [name for name in wavelets if run.reference.output[name].values.shape[1] == sum(_BAND_WIDTHS)]
    name, widths, row_samples = (
        (banded[0], _BAND_WIDTHS, TICK_SAMPLES) if banded else ("haar", _HAAR_WIDTHS, FRAME_SAMPLES)
    )
    for band, (width, stop) in enumerate(zip(widths, np.cumsum(widths), strict=True)):
        reach_uv = 0.0
        for side, label in ((run.reference, "float reference"), (run.device, "device")):
            rows = side.output[name]
            rows = rows.where(
                (rows.times > start_s * SAMPLE_RATE_HZ) & (rows.times <= end_s * SAMPLE_RATE_HZ)
            )
            times_s = (rows.times[:, None] - np.arange(width)[::-1] * row_samples / width) / SAMPLE_RATE_HZ
            values_uv = rows.values[:, stop - width : stop].ravel()
            reach_uv = reach_uv or np.abs(values_uv).max(initial=1)
            line, colour = ("-", "#aab2bd") if side is run.reference else (".", BLUE)
            heights = band - 0.48 * values_uv / reach_uv
            axes.plot(times_s.ravel(), heights, line, color=colour, lw=1, ms=2.6, label="" if band else label)
    axes.set_yticks(range(len(widths)), BAND_NAMES[: len(widths)])
    axes.set(xlim=(start_s, end_s), ylim=(len(widths) - 0.4, -0.6), xlabel=f"{name} coefficients")
    axes.xaxis.set_major_formatter(lambda time_s, _: clock_time(time_s).removesuffix(".0"))
    axes.locator_params("x", nbins=3 if is_narrow(axes.figure) else 10, integer=True)
    axes.tick_params(axis="y", length=0)
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0, markerscale=2, labelcolor=FAINT
    )
