"""What is to be simulated, and what the layouts share. Every file carries a mark that says it is simulated."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, BinaryIO, Literal

from pydantic import Field

from eegbench.core.options import Selection
from eegbench.datasets.gated import SIMULATED_MARK

Files = dict[str, Callable[[BinaryIO], object]]
_SMALL_SECONDS = 24  # six windows of 4 s


@dataclass(frozen=True)
class Options:
    size: Literal["small", "full"]
    seconds: Annotated[int, Field(ge=8, le=3600)] | None
    parts: Selection[Literal["features", "signals"]]
    format: Literal["dat", "mat"]


@dataclass(frozen=True)
class Population:
    sessions: list[tuple[int, int]]  # subject and session
    options: Options
    seed: int

    def seconds(self, real: int) -> int:
        return self.options.seconds or (real if self.options.size == "full" else _SMALL_SECONDS)

    def wants(self, part: str) -> bool:
        return self.options.parts is None or part in self.options.parts


def write_mat(variables: Mapping[str, Any], file: BinaryIO) -> None:
    from scipy.io import savemat

    savemat(file, dict(variables))
    file.seek(0)
    file.write((b"MATLAB 5.0 MAT-file, " + SIMULATED_MARK).ljust(116))  # the header's free text


def write_pickle(content: object, file: BinaryIO) -> None:
    pickle.dump(content, file, protocol=4)
    file.write(SIMULATED_MARK)  # readers stop at the end of the pickle
