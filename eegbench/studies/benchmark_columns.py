"""The columns of a benchmark: each of its data sets under each of its splits."""

from itertools import product

from eegbench.config.command import Command
from eegbench.core.errors import UserError
from eegbench.core.text import listing
from eegbench.runs.naming import key_of

_OF_THE_DATA = ("dataset.manifest", "dataset.table", "dataset.id", "dataset.target")
LISTED = ("dataset", "dataset.root", *_OF_THE_DATA, "split")
"""The settings of which each value gives a column."""


def columns_of(command: Command) -> list[list[Command]]:
    """Return, for each data set, the command of each split. A setting goes to the choices that have it."""
    command, of_datasets = command.split_off("dataset")
    command, of_splits = command.split_off("split")
    splits = _choices(command, "split", [[word] for word in of_splits])
    return [[command.with_words([*data, *split]) for split in splits] for data in _data_sets(command, of_datasets)]


def _data_sets(command: Command, words: list[str]) -> list[list[str]]:
    names = command.words_for("dataset")
    roots = command.words_for("dataset.root")
    settings = [*([word] for word in words), *filter(None, map(command.words_for, _OF_THE_DATA))]
    if len(names) < 2 or not roots:
        return _choices(command, "dataset", [*settings, roots] if roots else settings)
    rooted = [name for name in names if command.has_setting(name, roots[0])]
    if len(rooted) != len(roots):
        raise UserError(
            "dataset.root needs a folder for each of "
            f"{listing(name.partition('=')[2] for name in rooted) or 'no set'}, "
            "in that order, as in dataset.root=a,b. Or leave it out, and keep them under $EEGBENCH_DATA."
        )
    root_of = dict(zip(rooted, roots, strict=True))
    choices = _choices(command, "dataset", settings)
    return [[*own, root_of[own[0]]] if own[0] in root_of else own for own in choices]


def _choices(command: Command, group: str, settings: list[list[str]]) -> list[list[str]]:
    """Return the words of each choice of a group. Each of the `settings` has a word for each of its values."""
    names = command.words_for(group)
    if len(names) < 2:
        return [[*names, *words] for words in product(*settings)]
    settings_by_name = {name: [words for words in settings if command.has_setting(name, words[0])] for name in names}
    for words in settings:
        if not any(words in each for each in settings_by_name.values()):
            choices = listing(name.partition("=")[2] for name in names)
            raise UserError(f"{key_of(words[0])} is not a setting of {choices}.")
    return [[name, *words] for name in names for words in product(*settings_by_name[name])]
