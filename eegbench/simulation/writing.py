"""`eegbench simulate`: which files to write, without ever overwriting one."""

from collections.abc import Callable, Iterable
from pathlib import Path

from eegbench.core.errors import UserError
from eegbench.core.storage import replacing, require_writable
from eegbench.core.text import listing
from eegbench.datasets.amigos import Amigos
from eegbench.datasets.base import Dataset
from eegbench.datasets.deap import Deap
from eegbench.datasets.dreamer import Dreamer
from eegbench.datasets.faced import Faced
from eegbench.datasets.gated import GatedDataset, is_simulated
from eegbench.datasets.seed import Seed, SeedIV
from eegbench.datasets.seed_v import SeedV
from eegbench.simulation import faced_files, rated, seed_family
from eegbench.simulation.population import Files, Options, Population

# Each layout with the numbers of its real subjects, how many a small copy has, and its sessions.
_LAYOUTS: dict[type[GatedDataset], tuple[Callable[[Population], Files], range, int, int]] = {
    Seed: (seed_family.seed, range(1, 16), 4, 3),
    SeedIV: (seed_family.seed_iv, range(1, 16), 4, 3),
    SeedV: (seed_family.seed_v, range(1, 17), 4, 3),
    Deap: (rated.deap, range(1, 33), 4, 1),
    Dreamer: (rated.dreamer, range(1, 24), 4, 1),
    Amigos: (rated.amigos, range(1, 41), 4, 1),
    Faced: (faced_files.faced, range(123), 5, 1),  # one for each fold of subject_kfold
}
_DATA_SUFFIXES = (".mat", ".dat", ".npz", ".pkl", ".cnt", ".bdf")


def write_files(
    dataset: Dataset, options: Options, seed: int, progress: Callable[[list[Path]], Iterable[Path]] = iter
) -> tuple[Path, list[Path]]:
    """Write simulated files under the data set's root, and return the root and the files."""
    if type(dataset) not in _LAYOUTS or not isinstance(dataset, GatedDataset):
        raise UserError(f"simulate writes the licence-gated data sets: {listing(kind.name for kind in _LAYOUTS)}.")
    if dataset.root is None:
        raise UserError(f"simulate needs a folder to write to, such as dataset.root=simulated/{dataset.name}.")
    layout, subjects, few, sessions = _LAYOUTS[type(dataset)]
    if options.size == "small" and dataset.subjects is None:
        subjects = subjects[:few]
    everyone = [(str(subject), session) for subject in subjects for session in range(1, sessions + 1)]
    chosen = sorted((int(subject), session) for subject, session in dataset.choose(everyone))
    files = {dataset.folder / name: write for name, write in layout(Population(chosen, options, seed)).items()}

    if taken := [path for path in files if path.exists() or path.is_symlink()]:
        raise UserError(
            f"nothing was written, because these files exist: {listing(taken, 3)}.\nChoose an empty folder."
        )
    if real := [path for path in dataset.files() if path.suffix in _DATA_SUFFIXES and not is_simulated(path)]:
        raise UserError(f"nothing was written: simulated files must not mix with {real[0]}.\nChoose an empty folder.")
    for path in progress(list(files)):
        require_writable(path.parent, "dataset.root")
        with replacing(path) as scratch, scratch.open("w+b") as file:
            files[path](file)
    return dataset.folder, list(files)
