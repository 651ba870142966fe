"""Fitting a head to some windows and testing it on others, in floats and in the generated integer code."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from tqdm import tqdm

from cardiolet import records
from cardiolet.model import Model
from cardiolet.model.model import Layer, Network
from cardiolet.model.recipe import Head
from cardiolet.records.physionet import splits
from cardiolet.reference import monitor
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.network import score
from cardiolet.reference.output import Series, decode
from cardiolet.targets import engines
from cardiolet.targets.engines import portable
from cardiolet.training.classifiers import fit
from cardiolet.training.lead_copies import LeadCopy
from cardiolet.training.sampling import Examples
from cardiolet.training.trainer import detector_of, gather
from cardiolet_codegen.design.quantise import ONE
from cardiolet_firmware.layout import BLOCK_SAMPLES, SAMPLE_RATE_HZ

Disturbance = Callable[[NDArray[np.int16], str], NDArray[np.int16]]  # of a record's samples, given its name
Answers = dict[str, Integers]  # a class for each window, by arithmetic


@dataclass(frozen=True)
class Windows:
    """Labelled windows, with their features as the reference and as the integer code computed them."""

    floats: Floats
    fixed: Floats
    classes: Integers
    records: NDArray[np.str_]
    ends_s: Floats

    def __getitem__(self, chosen: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def columns(self, chosen: slice) -> Self:
        return replace(self, floats=self.floats[:, chosen], fixed=self.fixed[:, chosen])

    def confusions(self, answers: Answers, class_count: int) -> dict[str, Integers]:
        return {
            arithmetic: np.bincount(self.classes * class_count + given, minlength=class_count**2).reshape(
                class_count, class_count
            )
            for arithmetic, given in answers.items()
        }


def in_parallel(function: Callable[..., Any], jobs: Sequence[Iterable[object]], title: str) -> list[Any]:
    results = Parallel(n_jobs=-1, return_as="generator")(delayed(function)(*job) for job in jobs)
    return list(tqdm(results, title, total=len(jobs), disable=None, leave=False))


@dataclass(frozen=True)
class Bench:
    """One window head of a model, which trials may alter and refit."""

    model: Model
    name: str
    head: Head

    def altered(self, **changes: object) -> Self:
        return replace(self, head=self.head.model_copy(update=changes))

    def refitted(self, **changes: object) -> Self:
        """With other settings of the classifier, and no class favoured."""
        return self.altered(favour={}, classifier=self.head.classifier.model_copy(update=changes))

    def collect(self, data: Path | None, disturbances: Sequence[Disturbance] = ()) -> list[Windows]:
        """The windows of the head's records as they are, and then with each disturbance."""
        detector = detector_of(self.model.recipe.heads, self.model.networks)
        examples = gather({self.name: self.head}, [detector], data, self.model.recipe)[0][self.name]
        # Features are traced on their way into a network, so any network of their width will do.
        width, count = next(iter(examples.values())).features.shape[1], len(self.head.classes)
        blank = Layer(weights=[[0] * width] * count, biases=[0] * count)
        model = self._with(
            Network(means=[0] * width, deviations=[1] * width, activation="relu", layers=[blank])
        )
        model.program  # noqa: B018  # generated once, not in every worker
        collected = []
        for disturbance in (None, *disturbances):
            jobs = [(model, self.name, copy, rows, data, disturbance) for copy, rows in examples.items()]
            parts = in_parallel(_observe, jobs, f"{self.name}: integer code")
            columns = ([getattr(part, field.name) for part in parts] for field in fields(Windows))
            collected.append(Windows(*map(np.concatenate, columns)))
        return collected

    def trial(self, training: Windows, tests: Sequence[Windows], seed: int) -> list[Answers]:
        network = fit(self.head, training.floats, training.classes, np.ones(len(training.classes)), seed)
        module = portable.load(self._with(network).program.portable)
        kernels = module[f"{self.name}_inputs"], module["network"]
        calls = [partial(each, *map(module.get, inspect.signature(each).parameters)) for each in kernels]

        def integer_answer(features: Floats) -> int:
            for column, value in enumerate(features):
                module[f"{self.name}_features"][column] = round(value * ONE)
            for call in calls:
                call()
            return int(module["state"][module[f"_{self.name.upper()}_LABEL"]])

        return [
            {
                "float": score(network, test.floats).argmax(axis=1),
                "fixed": np.array([integer_answer(row) for row in test.fixed], dtype=np.int64),
            }
            for test in tests
        ]

    def trials(self, plans: Sequence[tuple[Windows, Sequence[Windows], int]]) -> list[list[Answers]]:
        return in_parallel(self.trial, plans, f"{self.name}: trials")

    def by_patient(self, versions: Sequence[Windows], one_by_one: bool = False) -> list[Answers]:
        """Answers for every window of each version, from networks that were fitted to the other patients."""
        clean = versions[0]
        patients = np.array([splits.patient(record) for record in clean.records])
        names = sorted(set(patients))
        folds = [[name] for name in names] if one_by_one else splits.folds(names)
        held_out = [np.isin(patients, list(fold)) for fold in folds]
        seed = self.model.recipe.seed
        results = self.trials(
            [(clean[~out], [version[out] for version in versions], seed) for out in held_out]
        )
        order = np.argsort(np.concatenate([np.flatnonzero(out) for out in held_out]))
        return [
            {
                arithmetic: np.concatenate([fold[arithmetic] for fold in version])[order]
                for arithmetic in version[0]
            }
            for version in zip(*results, strict=True)
        ]

    def _with(self, network: Network) -> Model:
        model = self.model
        return Model(
            recipe=model.recipe.model_copy(update={"heads": model.recipe.heads | {self.name: self.head}}),
            networks=model.networks | {self.name: network},
            records=model.records,
            versions=model.versions,
        )


def _observe(
    model: Model,
    name: str,
    copy: LeadCopy,
    rows: Examples,
    data: Path | None,
    disturbance: Disturbance | None,
) -> Windows:
    recording = records.read(copy.name, data, lead=copy.lead, span_s=copy.source.span_s)
    ends = np.round((rows.times_s - recording.start_s) * SAMPLE_RATE_HZ).astype(np.int64)
    middles = ends - model.recipe.heads[name].window_samples // 2

    def at_middles(series: Series) -> Floats:
        return series.values[np.searchsorted(series.times, middles)]

    samples, floats = recording.samples, rows.features
    if disturbance:
        samples = disturbance(samples, copy.name)
        floats = at_middles(monitor.run(model, samples)[f"{name}.features"])
    traced = np.isin(np.arange(0, len(samples), BLOCK_SAMPLES) + BLOCK_SAMPLES, ends)
    words = engines.run(engines.fastest(), model.program, samples, trace=traced)
    fixed = at_middles(decode(model.program, words)[f"{name}.features"])
    return Windows(floats, fixed, rows.classes, np.full(len(ends), copy.name), rows.times_s)


def draw(windows: Windows, number: int, count: int, generator: np.random.Generator) -> Integers:
    """Up to `count` windows of a class in random order, spread over its records as evenly as they allow."""
    shuffled = generator.permutation(np.flatnonzero(windows.classes == number))
    turns = np.zeros(len(shuffled))
    for record in set(windows.records[shuffled]):
        own = windows.records[shuffled] == record
        turns[own] = np.arange(own.sum())
    return generator.permutation(shuffled[np.argsort(turns, kind="stable")[:count]])
