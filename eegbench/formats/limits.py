"""The size beyond which a file's header is not believed."""

from eegbench.core.errors import UserError

MAX_VALUES = 2**31
"""The most numbers that one file may claim to hold: 256 channels at 1 kHz for over two hours."""


def require_plausible_size(values: int) -> None:
    if values > MAX_VALUES:
        raise UserError(
            f"it claims to hold {values:,} values, and the limit for one file is {MAX_VALUES:,}.\n"
            "If the header is not damaged, cut the recording into shorter files."
        )
