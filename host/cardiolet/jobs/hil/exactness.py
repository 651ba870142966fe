"""The first check: the target's bits against those of the portable flavour in CPython."""

import numpy as np

from cardiolet.jobs.hil.stages import stages_of
from cardiolet.reference.output import Output, Series
from cardiolet_codegen.tree.program import Program, Stream
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


def differences(program: Program, host: Output, target: Output) -> dict[str, str]:
    """For each stage with bits to compare, its first difference or ""."""
    found = {}
    for stage, parts in stages_of(program).items():
        if any(len(side[stream.name].times) for stream, _ in parts for side in (host, target)):
            texts = (_in_part(stream, part, host[stream.name], target[stream.name]) for stream, part in parts)
            found[stage] = next(filter(None, texts), "")
    return found


def _in_part(stream: Stream, part: str, host: Series, target: Series) -> str:
    count, places = min(len(host.times), len(target.times)), stream.parts[part]
    moved = (host.times[:count] != target.times[:count]) | (host.ticks[:count] != target.ticks[:count])
    changed = host.values[:count, places] != target.values[:count, places]
    for row in np.flatnonzero(moved | changed.any(axis=1))[:1]:
        when = f"at {host.times[row] / SAMPLE_RATE_HZ:.3f} s"
        if moved[row]:
            other = target.times[row] != host.times[row]
            return f"the record {when} came " + (
                f"for {target.times[row] / SAMPLE_RATE_HZ:.3f} s" if other else "out of turn"
            )
        column = places[changed[row].argmax()]
        got, wanted = (round(side.values[row, column] / stream.scales[column]) for side in (target, host))
        return f"{when}, {stream.columns[column]} is {got} where the host has {wanted}"
    if len(host.times) != len(target.times):
        return f"{len(target.times)} records where the host has {len(host.times)}"
    return ""
