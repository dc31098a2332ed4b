"""`vagus train`: the stress models, from labelled recordings to int8 files and their cards."""

from argparse import ArgumentParser, Namespace
from math import isfinite
from pathlib import Path
from typing import Any

from vagus.analysis.models.card import Card, Input
from vagus_tools.anxiety.cohort import add_label_arguments
from vagus_tools.anxiety.fitting import train_anxiety
from vagus_tools.cards import model_files
from vagus_tools.dataset import FOLDS
from vagus_tools.group.fitting import GROUP_MODEL, group_files
from vagus_tools.group.subjects import load_subjects
from vagus_tools.output import make_out, print_table, writing
from vagus_tools.stress import outcomes
from vagus_tools.stress.fitting import TrainingSet
from vagus_tools.stress.options import add_model_arguments, chosen_trials
from vagus_tools.stress.recipes import RECIPE_SETS
from vagus_tools.stress.sets import add_data_arguments, find_datasets
from vagus_tools.stress.validation import ValidatedCascade, by_dataset, select_cascade

LIMITS = (
    "Not a medical device. The labels say which task a person was doing in a laboratory, not what they felt. "
    "The probability takes rest and stress to be equally likely beforehand."
)
METHOD = (
    f"Subject-wise {FOLDS}-fold cross-validation. "
    "Plainer models judge the seconds in which an input of this one is not known."
)
COLUMNS = ("balanced_accuracy", "balanced_accuracy_in_floats", "rest_called_stressed", "answered")


def add_arguments(parser: ArgumentParser) -> None:
    add_data_arguments(parser)
    add_model_arguments(parser)
    parser.add_argument("--out", type=Path, default=Path("models"), metavar="DIR", help="default: models")
    parser.add_argument("--anxiety", action="store_true", help="train the anxiety networks on EEG and subjects.csv")
    add_label_arguments(parser)


def run(options: Namespace) -> None:
    if options.anxiety:
        train_anxiety(options)
        return
    sets = find_datasets(options)
    make_out(options.out)
    trials = chosen_trials([each for each in sets if each.provenance.protocol != "exercise"], options)
    cascade = select_cascade(trials, RECIPE_SETS[options.recipes])
    print(*cascade.notes, sep="\n", end="\n\n")
    files: dict[str, bytes] = {}
    rows = []
    for training_set in cascade.models:
        fitted, recipe = training_set.fit(), training_set.recipe
        assert fitted is not None
        data = _data(training_set, cascade)
        rows += [[recipe.name, name, *(each[column] for column in COLUMNS)] for name, each in data.items()]
        weights = dict(zip(recipe.inputs, fitted.weights.tolist(), strict=False)) | {"bias": fitted.bias}
        card = Card(
            name=recipe.name,
            inputs=tuple(map(Input, recipe.inputs, fitted.scales.tolist())),
            signals=recipe.signals,
            rank=cascade.rank(training_set),
            about={
                **({"hidden_units": recipe.hidden} if recipe.hidden else {"weights": weights}),
                "method": METHOD,
                "data": data,
                "limits": f"{recipe.limits} {LIMITS}",
            },
        )
        files |= model_files(fitted.network, card)
    print_table(
        "On held-out subjects", ("Model", "Set", "Accuracy", "Float model", "False positive rate", "Coverage"), rows, 3
    )
    if not (shared := group_files(load_subjects(sets))):
        print("group: too few people rest for 115 s and then respond to a task of 55 s")
    _write(options.out, files | shared)


def _data(training_set: TrainingSet, cascade: ValidatedCascade) -> dict[str, dict[str, Any]]:
    """For each set that the model learnt from: where it came from, and the accuracy on its people when left out."""
    models = cascade.with_fallbacks(training_set)
    floats = by_dataset(cascade.validator.predict(training_set.trials, models))
    data = {}
    for name, members in by_dataset(cascade.validator.predict(training_set.trials, models, int8=True)).items():
        counts = outcomes.confusion_matrix(members)
        figures = (
            outcomes.balanced_accuracy(counts),
            outcomes.balanced_accuracy(outcomes.confusion_matrix(floats[name])),
            1 - float(outcomes.recalls(counts)[0]),
            outcomes.coverage(counts),
        )
        data[name] = {
            "source_and_licence": members[0].trial.set.provenance.source,
            "people": len(outcomes.confusion_by_subject(members)),
            **{key: round(value, 3) if isfinite(value) else None for key, value in zip(COLUMNS, figures, strict=True)},
        }
    return data


def _write(out: Path, files: dict[str, bytes]) -> None:
    # One left from an earlier run would still be asked. It is set aside, since it may be the only copy.
    names = [GROUP_MODEL, *(recipe.name for recipes in RECIPE_SETS.values() for recipe in recipes)]
    stale = [path for name in names if (path := out / f"{name}.tflite").exists() and path.name not in files]
    with writing(out):
        for name, content in files.items():
            (out / name).write_bytes(content)
        aside = [path.replace(path.with_suffix(".tflite.old")) for path in stale]
    print(f"wrote {', '.join(files)} to {out}", *(f"set aside {path}" for path in aside), sep="\n")
