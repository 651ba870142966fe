"""The figures of docs/accuracy.md for the supraventricular model. It takes about five minutes on two cores.

Only its own head is fitted by folds. `cardiolet evaluate --folds` would train all of the default's too.
"""

from functools import reduce
from operator import add

from joblib import Parallel, delayed

from cardiolet import analyze, load_model, read
from cardiolet.jobs.evaluate_folds import fold_models, patient_folds
from cardiolet.jobs.evaluate_plan import POOLS
from cardiolet.model import Model
from cardiolet.progress import without_progress
from cardiolet.records import read_annotations
from cardiolet.records.physionet.splits import DS2, FOLD_COUNT
from cardiolet.scoring.beats import BeatScore, score_beats


def scored(name: str, model: Model) -> BeatScore:
    with without_progress():
        recording = read(name)
        beats = analyze(recording, model).labelled_times
    return score_beats(read_annotations(name), beats, end_s=recording.duration_s, labels=model.labels)


def main() -> None:
    shipped = load_model("supraventricular")
    folds = fold_models(shipped, set(range(FOLD_COUNT)), None)
    unseen = {name: folds[number] for number, fold in enumerate(patient_folds(shipped)) for name in fold}
    models = {name: unseen[name] for name in POOLS["svdb"] if name in unseen} | dict.fromkeys(DS2, shipped)
    for model in models.values():
        _ = model.program  # generated once, to travel to the workers with its model
    scores = dict(zip(models, Parallel(-1)(delayed(scored)(*each) for each in models.items()), strict=True))
    for database, largest in (("svdb", "svdb/865"), ("mitdb", "mitdb/232")):
        for left_out in ("", largest):
            names = [name for name in scores if name.startswith(database) and name != left_out]
            total = reduce(add, (scores[name] for name in names))
            counts = {"SVEB": total.of("S"), "VEB": total.veb}
            figures = (
                f"{kind} {each.sensitivity:.2f} / {each.predictivity:.2f}" for kind, each in counts.items()
            )
            print(f"{database}, {len(names)} records{f' without {left_out}' * bool(left_out)}:", *figures)


if __name__ == "__main__":
    main()
