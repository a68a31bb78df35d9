"""Whether the GPU that Lightning would take can be used."""

import warnings
from collections.abc import Mapping
from typing import Any

import torch

from eegbench.core.errors import Findings, UserError

_WAY_OUT = "Update the driver, or install a build of torch that suits this GPU."


def on_usable_device(options: Mapping[str, Any], findings: Findings) -> dict[str, Any]:
    """Return the trainer's settings, with the CPU in place of a GPU that `auto` would take and torch cannot use.

    Lightning takes any GPU that the driver counts, even if the driver is too old for this build of torch.
    """
    accelerator = options.get("accelerator") or "auto"
    device = _gpu_for(accelerator, options.get("devices"))
    fault = _fault_of(device) if device else None
    if fault is None:
        return dict(options)
    if accelerator != "auto":
        raise UserError(
            f"trainer.accelerator={accelerator}: torch cannot use the GPU: {fault}\n"
            f"{_WAY_OUT} Or set trainer.accelerator=cpu."
        )
    findings.warnings.append(f"torch cannot use the GPU, so the CPU trains: {fault} {_WAY_OUT}")
    return {**options, "accelerator": "cpu", "devices": 1}


def _gpu_for(accelerator: str, devices: object) -> torch.device | None:
    """Return the GPU that Lightning would take, if there is one."""
    if accelerator in ("auto", "gpu", "mps") and torch.backends.mps.is_available():
        return torch.device("mps")
    with warnings.catch_warnings(action="ignore"):
        count = torch.cuda.device_count()
    if accelerator not in ("auto", "gpu", "cuda") or not count:
        return None
    if isinstance(devices, list) and devices:
        # Lightning itself refuses a GPU that is not there.
        return torch.device("cuda", devices[0]) if devices[0] in range(count) else None
    return torch.device("cuda")


def _fault_of(device: torch.device) -> str | None:
    """Compute something on a device, and return torch's reason if that fails."""
    try:
        with warnings.catch_warnings(action="ignore"):
            (torch.ones(2, device=device) + 1).sum().item()
    except Exception as error:  # torch raises several types, AssertionError among them
        first_sentence = str(error).strip().partition("\n")[0].partition(". ")[0]
        return f"{first_sentence.rstrip('.')}."
    return None
