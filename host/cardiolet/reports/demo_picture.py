"""The picture that `demo` ends with."""

import io

from cardiolet.jobs.demo import Demo
from cardiolet.jobs.synthetic import VT_ONSET_S
from cardiolet.reports import hil_text
from cardiolet.reports.bars import draw_shares
from cardiolet.reports.drawing import (
    BAD,
    FAINT,
    GOOD,
    WIDTH_MM,
    canvas,
    place,
)
from cardiolet.reports.hil_pictures import draw_bands, episodes_of, error_rows, labels_of
from cardiolet.reports.strips import MARGIN_MM, MM_PER_S, STRIP_S, Strip

_REAL_START_S = 160
_SYNTHETIC_START_S = VT_ONSET_S - 4
_STAGES = (
    "front end",
    "haar wavelet",
    "db4 wavelet",
    "peaks",
    "beat features",
    "beat scores",
    "shock scores",
)


def demo_picture(demo: Demo) -> bytes:
    real, synthetic = demo.real, demo.synthetic
    strips = {
        "Real ECG: MIT-BIH Arrhythmia record 208, with the beats that each side labelled": Strip(
            real.recording, _REAL_START_S, labels_of(real)
        ),
        "Synthetic signal, not a patient: sinus rhythm, VT, then VF. Bars darken as alarms are raised": Strip(
            synthetic.recording,
            _SYNTHETIC_START_S,
            labels_of(synthetic),
            episodes_of(synthetic),
            mm_per_s=MM_PER_S / 2,
            length_s=2 * STRIP_S,
        ),
    }
    height_mm = 22 + sum(strip.height_mm + 10 for strip in strips.values()) + 56
    with canvas(height_mm, None) as figure:

        def write(text: str, top_mm: float, left_mm: float = MARGIN_MM, **look: object) -> None:
            figure.text(left_mm / WIDTH_MM, 1 - top_mm / height_mm, text, look, va="top")

        heading, _, sentence = hil_text.demo_verdict(demo).partition(": ")
        write(heading, 5, size=15, weight="bold", color=GOOD if demo.passed else BAD)
        write(sentence[:1].upper() + sentence[1:], 12.5, size=10, color=FAINT)
        top_mm = 22.0
        for title, strip in strips.items():
            write(title, top_mm, size=9.5, weight="bold")
            strip.draw(figure, top_mm + 5)
            top_mm += strip.height_mm + 10
        write("Wavelet bands of the real ECG", top_mm, size=9.5, weight="bold")
        draw_bands(
            place(figure, top_mm + 6, 39, MARGIN_MM + 6, 132),
            real,
            _REAL_START_S,
            _REAL_START_S + STRIP_S / 2,
        )
        write("Error, against what rounding allows", top_mm, 172, size=9.5, weight="bold")
        if rows := error_rows(real.result, _STAGES):
            draw_shares(place(figure, top_mm + 6, 39, 194, 74), rows, "tolerance")
        file = io.BytesIO()
        figure.savefig(file, format="png", dpi=170)
    return file.getvalue()
