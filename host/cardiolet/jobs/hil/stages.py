"""The names of the stages, and which streams and parts of them belong to each."""

from cardiolet_codegen.design.inputs import RESAMPLED_STREAM
from cardiolet_codegen.tree.program import Program, Stream

_NAMES = {
    RESAMPLED_STREAM: "resampler",
    "ecg": "front end",
    "haar.steps: coarse": "haar wavelet",
    "haar.steps: envelope": "envelope",
    "quality: lead_off": "lead off",
    "quality: invalid": "lead off",
    "quality: busy": "faint signal",
    "quality: hum": "hum",
    "quality: baseline": "baseline",
    "qrs.peaks": "peaks",
    "qrs.level": "qrs features",
    "qrs.memory": "qrs features",
    "qrs": "beat times",
    "beat.waves: rr_before": "beat intervals",
    "beat.waves: rr_mean": "beat intervals",
    "beat": "beat labels",
}
# These are compared as what they say, and not value by value.
ALARM_STAGES = {
    "alarms.episodes": "alarms",
    "alarms.beats": "reported beats",
    "alarms.rate": "heart rate",
    "alarms.advice": "advice",
}


def is_wavelet(stream: Stream) -> bool:
    return stream.traced and "." not in stream.name and stream.name != "ecg"


def stage_name(stream: Stream, part: str) -> str:
    if name := _NAMES.get(f"{stream.name}: {part}") or (_NAMES | ALARM_STAGES).get(stream.name):
        return name
    if "." in stream.name:
        return stream.name.replace(".", " ")
    return f"{stream.name} {'wavelet' if stream.traced else 'decisions'}"


def stages_of(program: Program) -> dict[str, list[tuple[Stream, str]]]:
    """Each stage's parts, in the order of the signal path."""
    places = {stream.name: place for place, stream in enumerate(program.streams)}
    places["quality"] = places["qrs.peaks"] - 1  # the peaks depend on it, though it is sent after them
    places |= dict.fromkeys(ALARM_STAGES, len(places))
    stages: dict[str, list[tuple[Stream, str]]] = {}
    for stream in sorted(program.streams, key=lambda stream: places[stream.name]):
        for part in stream.parts:
            stages.setdefault(stage_name(stream, part), []).append((stream, part))
    return stages
