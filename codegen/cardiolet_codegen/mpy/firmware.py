"""The passes that the firmware goes through on its way to mpy-cross."""

import json
from collections.abc import Mapping

from cardiolet_codegen.cache import kept
from cardiolet_codegen.mpy.inlining import inlined
from cardiolet_codegen.mpy.linking import linked, needed
from cardiolet_codegen.mpy.pruning import pruned

Names = tuple[str, ...]


def prepared(
    sources: dict[str, str], entries: Names, public: Names, pruning: tuple[Mapping[str, Names], Names] | None
) -> dict[str, str]:
    """A module for each entry, as `linked` gives it. `pruning` has the further arguments of `pruned`."""

    def make() -> bytes:
        every = inlined(sources)
        if pruning:
            every |= pruned(
                {name: every[name] for entry in entries for name in needed(every, entry)}, *pruning
            )
        return json.dumps(linked(every, entries, public)).encode()

    return dict(json.loads(kept("firmware", (sources, entries, public, pruning), make)))
