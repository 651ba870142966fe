"""What the default model gave on the suite when it was released.

The float reference and the templates share their constants, so a slip in one of those changes both alike.
"""

import hashlib
import json
from functools import cache
from importlib.resources import files

import numpy as np

from cardiolet.jobs.hil.judging import Stimulus
from cardiolet.jobs.hil.results import Stage, faults_stage
from cardiolet.model import Model

FILE = files("cardiolet.jobs.hil") / "recorded.json"


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def key_of(model: Model, stimulus: Stimulus) -> str:
    """Another model, or a NumPy that makes other signals, has no recorded run."""
    weights = "".join(network.model_dump_json() for network in model.networks.values())
    heads = [(head.features, head.classes, head.confirm) for head in model.recipe.heads.values()]
    rest = repr((heads, model.recipe.priorities, list(stimulus.settings.io.values()), stimulus.clock))
    return digest(weights.encode(), rest.encode(), stimulus.samples.astype("<i2").tobytes())


@cache
def _recorded() -> dict[str, str]:
    return dict(json.loads(FILE.read_text()))


def recorded_stages(model: Model, stimulus: Stimulus, words: np.ndarray) -> list[Stage]:
    wanted = _recorded().get(key_of(model, stimulus))
    fault = (
        "the integer code gives other values than this release recorded; "
        "if the change is meant, run benchmarks/record_suite.py"
    )
    same = wanted == digest(words.astype("<i4").tobytes())
    return [faults_stage("recorded run", len(words), [] if same else [fault])] if wanted else []
