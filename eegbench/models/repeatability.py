"""Does a model's answer depend on its sample alone? If not, its test samples inform each other."""

import random
import warnings
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from eegbench.core.errors import UserError

Forward = Callable[[Tensor], Tensor]


def probe(forward: Forward, x: Tensor, name: str, *, why_random: str, why_mixed: str) -> None:
    """Try a model in evaluation on a batch. Each `why` is a sentence that names the usual cause."""
    answers = _answers(forward, x)
    if _differ(answers, _answers(forward, x, seed=1)):
        warnings.warn(
            f"{name} is random in evaluation: it gives the same samples other answers each time, so predict will not "
            f"repeat the tested ones. {why_random}",
            stacklevel=1,
        )
        if _differ(answers, _answers(forward, x)):  # no seed holds it still, so nothing else can be seen
            return
    if _mixes_samples(forward, x[answers.argmax(1).argsort(stable=True)]):
        raise UserError(
            f"{name}'s answer for a sample depends on the others in its batch, so its test samples would inform each "
            f"other.\n{why_mixed} To use the tested subject's statistics openly, set normalize=subject."
        )


def _mixes_samples(forward: Forward, x: Tensor) -> bool:
    """Give the second half of the samples other neighbours, in the same places of a batch of the same size.

    With `x` in the order of its classes, their shares change too, and that moves even a bare decision.
    """
    half = len(x) // 2
    if half == 0:
        return False
    others = x[:half]
    kept = x[-half:]
    among_others = _answers(forward, torch.stack([others, kept], dim=1).flatten(0, 1))
    try:
        among_themselves = _answers(forward, kept.repeat_interleave(2, dim=0))
    except ValueError:  # it has just answered for these very samples
        return True
    return _differ(among_others[1::2], among_themselves[1::2])


@torch.no_grad()
def _answers(forward: Forward, x: Tensor, seed: int = 0) -> Tensor:
    """Call the model with all global generators seeded, and leave them as they were."""
    of_python = random.getstate()
    of_numpy = np.random.get_state()
    try:
        with torch.random.fork_rng([x.device] if x.device.type == "cuda" else []):
            random.seed(seed)
            np.random.seed(seed)
            torch.default_generator.manual_seed(seed)
            if x.device.type == "cuda":
                torch.cuda.default_generators[x.device.index].manual_seed(seed)
            return forward(x.clone())  # it may change its input
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)


def _differ(first: Tensor, second: Tensor) -> bool:
    return not torch.allclose(first, second, rtol=1e-3, atol=1e-5, equal_nan=True)
