"""Rendering the templates for a model."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path
from types import CodeType
from typing import Any, ClassVar, NoReturn

import jinja2

from cardiolet_codegen import design
from cardiolet_codegen.design import alarms as design_alarms
from cardiolet_codegen.design import former_names, packing, quantise
from cardiolet_codegen.design import inputs as design_input
from cardiolet_codegen.design import methods as design_methods
from cardiolet_codegen.errors import GeneratorError, MissingFeatureError
from cardiolet_codegen.render import origins
from cardiolet_codegen.render.builder import Builder, Columns
from cardiolet_codegen.tree.checking import checked
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import REPORTED_STREAMS, Program, Slot
from cardiolet_firmware import layout

_IO_RANGES = {
    "IO_COUNT": layout.BLOCK_SAMPLES,
    "IO_CURSOR": layout.BLOCK_SAMPLES,
    "IO_TRACE": 1,
    "IO_EVENT_WORDS": 0,  # the builder knows it once every stream is declared
    "IO_MAINS_HZ": 60,
    "IO_CLOCK": layout.CLOCK_MASK,
    "IO_BRADY_BPM": 250,
    "IO_TACHY_BPM": 250,
    "IO_PAUSE_SAMPLES": design_alarms.LONGEST_INTERVAL,
    "IO_VT_BPM": 250,
    "IO_VT_BEATS": design_alarms.MOST_VT_BEATS,
    "IO_ANALYSES": layout.CLOCK_MASK,
    "IO_HEART_RATE": design_alarms.MINUTE,
    "IO_EPISODES": 2**24 - 1,
}
_SCALING_RANGES = {
    "SCALING_COUNT": layout.BLOCK_SAMPLES,
    "SCALING_SHIFT": 31,
    "SCALING_WHOLE": layout.LARGEST_STEP_UV,
    "SCALING_FRACTION": 2**layout.SCALE_BITS - 1,
}


def _dot(taps: Sequence[float], names: Sequence[str]) -> str:
    """`3 * a - b`, from whole taps and names."""
    terms = (
        f"{'-' if tap < 0 else '+'} {name if abs(tap) == 1 else f'{abs(tap)} * {name}'}"
        for tap, name in sorted(zip(map(round, taps), names, strict=True), key=lambda term: term[0] < 0)
        if tap
    )
    return " ".join(terms).removeprefix("+ ")


def _runs(places: Sequence[int]) -> list[tuple[int, int, int]]:
    """Each run of consecutive places, as its index, its first place and its length."""
    runs = (list(run) for _, run in groupby(enumerate(places), lambda each: each[1] - each[0]))
    return [(*run[0], len(run)) for run in runs]


def _mask_of(kinds: Sequence[str], chosen: Sequence[str]) -> int:
    """A bit for each of the chosen kinds of episode, which count from 1."""
    return sum(2 << kinds.index(name) for name in chosen)


def _refuse(reason: str) -> NoReturn:
    raise GeneratorError(reason)


class _BytecodeCache(jinja2.FileSystemBytecodeCache):
    """Each render has an environment of its own, and would read every file again."""

    _loaded: ClassVar[dict[tuple[str, str], CodeType]] = {}  # by a template's name and its source's hash

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        bucket.code = self._loaded.get((bucket.key, bucket.checksum))
        if bucket.code is None:
            super().load_bytecode(bucket)
        if bucket.code:
            self._loaded[bucket.key, bucket.checksum] = bucket.code


def _bytecode_cache() -> jinja2.BytecodeCache | None:
    """Compiling the templates takes far longer than rendering them."""
    try:
        marking = hashlib.sha256(Path(origins.__file__).read_bytes()).hexdigest()[:8]  # it shapes the result
        return _BytecodeCache(pattern=f"cardiolet-{marking}-%s.cache")
    except (OSError, RuntimeError):
        return None


class _Template(jinja2.Template):
    def make_module(self, *args: Any, **kwargs: Any) -> jinja2.environment.TemplateModule:
        module = super().make_module(*args, **kwargs)
        former_names.add_to(vars(module))
        return module


class _Environment(jinja2.Environment):
    template_class = _Template

    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        return {
            **self.globals,
            **(d or {}),
        }  # jinja2's ChainMap is slow, and each import goes through all of it


def _environment(builder: Builder, own_features: Iterator[Sequence[Path]]) -> jinja2.Environment:
    own: dict[str, str] = {}
    environment = _Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("cardiolet_codegen"), jinja2.DictLoader(own)]),
        extensions=[origins.MarkedLines, "jinja2.ext.do"],
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        bytecode_cache=_bytecode_cache(),
    )
    environment.filters |= origins.FILTERS | {"as_tuple": tuple}

    shipped = environment.list_templates(filter_func=lambda path: path.startswith("features/"))

    def feature_macro(name: str) -> Callable[..., str]:
        bare = name.removeprefix(former_names.OWN)
        for path in (*shipped, *sorted(own)):
            listed = former_names.listed_as(bare, path.removesuffix(".py.j2").replace("/", "."))
            if listed == name and (macro := getattr(environment.get_template(path).module, bare, None)):
                return macro
        if (more := next(own_features, None)) is None:
            raise MissingFeatureError(
                f"it needs the feature {bare!r}, and no template has a macro of that name"
            )
        own.update({f"features/own/{path.name}": path.read_text("utf-8-sig", "replace") for path in more})
        return feature_macro(name)

    for source in (layout, design, design_alarms, design_input, design_methods, quantise, packing, builder):
        environment.globals |= {
            name: getattr(source, name) for name in dir(source) if not name.startswith("_")
        }
    environment.globals |= {
        "Columns": Columns,
        "dot": _dot,
        "feature_macro": feature_macro,
        "mask_of": _mask_of,
        "refuse": _refuse,
        "runs": _runs,
    }
    return environment


def generate(model: Mapping[str, Any], own_features: Iterable[Sequence[Path]] = ()) -> Program:
    """Render a model: its `heads` with their networks, the `groups` that share features, and its `kinds`.

    `own_features` gives batches of templates. The next is asked for only when a macro is missing.
    """
    model = {"input_hz": layout.SAMPLE_RATE_HZ, **model}
    program = _rendered("step.py.j2", "io", _IO_RANGES, model, own_features)
    streams, input_hz = [stream.name for stream in program.streams], model["input_hz"]
    facts = {
        "INPUT_HZ": input_hz,
        **({"INPUT_LEAD": lead} if (lead := design_input.ratio_of(input_hz).lead) else {}),
        "LABELS": tuple(model["labels"]),
        "KINDS": tuple(kind.name for kind in model["kinds"]),
        "PRIORITIES": tuple(kind.priority for kind in model["kinds"]),
        "STREAMS": tuple(streams.index(name) if name in streams else -1 for name in REPORTED_STREAMS),
    }
    code = [(each.name, each.text) for each in (*program.kernels, program.step)]
    fingerprint = hashlib.sha256(repr((code, program.arrays, program.constants, facts)).encode()).hexdigest()
    return replace(program, fingerprint=fingerprint[:16], facts=facts, input_hz=input_hz)


@cache
def generate_counts() -> Program:
    """The module that turns a converter's counts into samples, which is the same for every model."""
    return _rendered("counts.py.j2", "scaling", _SCALING_RANGES, {}, ())


def _rendered(
    template: str,
    port: str,
    ranges: Mapping[str, int],
    model: Mapping[str, Any],
    own_features: Iterable[Sequence[Path]],
) -> Program:
    """`port` is the array that the caller sets and reads, and `ranges` has the most in each of its slots."""
    builder = Builder()
    slots = tuple(Slot(f"_{name}", 0, ranges[name]) for name in sorted(ranges, key=vars(layout).__getitem__))
    builder.with_slots(port, slots, "What the caller sets and reads.")
    environment = _environment(builder, iter(own_features))
    try:
        rendered = environment.get_template(template).make_module(dict(model))
    except jinja2.TemplateSyntaxError as error:
        raise GeneratorError(f"{error.name}:{error.lineno}: {error.message}") from error
    except (jinja2.TemplateError, ArithmeticError, LookupError, TypeError) as error:
        raise GeneratorError(f"a template failed: {error!r}") from error
    builder.finish()
    summary, purpose = (
        origins.separate(getattr(rendered, name))[0].strip() for name in ("summary", "purpose")
    )
    program = Program(
        fingerprint="",
        kernels=tuple(builder.kernels),
        step=Function("step", purpose, *origins.separate(str(rendered))),
        arrays=tuple(builder.arrays.values()),
        constants=builder.constants,
        streams=tuple(builder.streams),
        filters=tuple(builder.filters.values()),
        summary=summary,
    )
    return checked(program)
