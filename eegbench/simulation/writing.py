"""`eegbench simulate`: which files to write, without ever overwriting one."""

from collections.abc import Callable, Iterable
from pathlib import Path

from eegbench.datasets.base import Dataset
from eegbench.datasets.deap import Deap
from eegbench.datasets.dreamer import Dreamer
from eegbench.datasets.gated import GatedDataset, is_simulated
from eegbench.datasets.seed import Seed, SeedIV
from eegbench.errors import UserError
from eegbench.simulation import layouts
from eegbench.simulation.layouts import Files, Options, Population
from eegbench.storage import replacing, require_writable
from eegbench.text import listing

_SMALL_SUBJECTS = 4
_LAYOUTS: dict[type, tuple[Callable[[Population], Files], int, int]] = {  # with the real subjects and sessions
    Seed: (layouts.seed, 15, 3),
    SeedIV: (layouts.seed_iv, 15, 3),
    Deap: (layouts.deap, 32, 1),
    Dreamer: (layouts.dreamer, 23, 1),
}


def write_files(
    dataset: Dataset, options: Options, seed: int, progress: Callable[[list[Path]], Iterable[Path]] = iter
) -> tuple[Path, list[Path]]:
    """Write simulated files under the data set's root, and return the root and the files."""
    if type(dataset) not in _LAYOUTS or not isinstance(dataset, GatedDataset):
        raise UserError("simulate writes the licence-gated data sets: dataset=seed, seed_iv, deap or dreamer.")
    if dataset.root is None:
        raise UserError(f"simulate needs a folder to write to, such as dataset.root=simulated/{dataset.name}.")
    layout, subjects, sessions = _LAYOUTS[type(dataset)]
    if options.size == "small" and dataset.subjects is None:
        subjects = _SMALL_SUBJECTS
    everyone = [(str(subject), session) for subject in range(1, subjects + 1) for session in range(1, sessions + 1)]
    chosen = sorted((int(subject), session) for subject, session in dataset.choose(everyone))
    files = {dataset.folder / name: write for name, write in layout(Population(chosen, options, seed)).items()}

    if taken := [path for path in files if path.exists() or path.is_symlink()]:
        raise UserError(
            f"nothing was written, because these files exist: {listing(taken, 3)}.\nChoose an empty folder."
        )
    if real := [path for path in dataset.files() if path.suffix in (".mat", ".dat") and not is_simulated(path)]:
        raise UserError(f"nothing was written: simulated files must not mix with {real[0]}.\nChoose an empty folder.")
    for path in progress(list(files)):
        require_writable(path.parent, "dataset.root")
        with replacing(path) as scratch, scratch.open("w+b") as file:
            files[path](file)
    return dataset.folder, list(files)
