"""How nearly the device and the float reference agree when each runs free. It decides no verdict."""

import numpy as np

from cardiolet.jobs.hil.pairing import nearest, pair, pair_beats
from cardiolet.jobs.hil.results import Agreement, Side
from cardiolet.jobs.hil.stages import is_wavelet
from cardiolet.model import Model
from cardiolet.reference.findings import Episode
from cardiolet.reference.output import Series


def agreement(model: Model, reference: Side, device: Side) -> Agreement:
    total = Agreement()
    for stream in filter(is_wavelet, model.program.streams):
        total += _wavelet_energies(reference.output[stream.name], device.output[stream.name])
    for name, head in model.recipe.heads.items():
        if head.on in ("window", "intervals"):
            total += _rhythm_decisions(reference.output[name], device.output[name])
    ours, theirs = reference.findings.beats, device.findings.beats
    pairs = pair_beats(ours, theirs)
    equal = [ours[i].label == theirs[j].label for i, j in zip(pairs.reference, pairs.device, strict=True)]
    return total + Agreement(0, 0, pairs.events, pairs.within_one_sample, len(equal), sum(equal))


def _wavelet_energies(ours: Series, theirs: Series) -> Agreement:
    """Of the rows that the target sent."""
    pairs = pair(ours.times, theirs.times, 0)
    values = ours.values[pairs.reference]
    errors = theirs.values[pairs.device].reshape(values.shape) - values
    return Agreement(float(np.sum(values**2)), float(np.sum(errors**2)))


def _rhythm_decisions(ours: Series, theirs: Series) -> Agreement:
    """Each meets the other side's nearest: after one extra beat, runs of intervals end on other beats."""
    fewer, more = sorted((ours, theirs), key=lambda side: len(side.times))
    equal = 0
    if len(fewer.times):
        equal = int(np.sum(fewer.values[:, 0] == more.values[nearest(fewer.times, more.times), 0]))
    return Agreement(rhythm_decisions=len(more.times), rhythm_decisions_equal=equal)


def alarm_differences(reference: list[Episode], device: list[Episode]) -> list[str]:
    """In order of time, each alarm that only one side raised, or that the two raised at different times."""
    ours, theirs = (
        [each for each in side if not any((each.kind, each.raised_s) == (o.kind, o.raised_s) for o in other)]
        for side, other in ((reference, device), (device, reference))
    )
    found = []
    for episode in theirs:
        raised = f"{episode.kind} at {episode.raised_s:.1f} s"
        if twin := next((other for other in ours if episode.overlaps(other)), None):
            ours.remove(twin)
            found.append(
                (episode.raised_s, f"{raised} on the device, and {twin.raised_s:.1f} s in the reference")
            )
        else:
            found.append((episode.raised_s, f"{raised} on the device alone"))
    found += [
        (each.raised_s, f"{each.kind} at {each.raised_s:.1f} s in the reference alone") for each in ours
    ]
    return [text for _, text in sorted(found)]
