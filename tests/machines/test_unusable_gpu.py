"""A GPU that the driver counts, and that this build of torch cannot use."""

import pytest
import torch

from eegbench.core.errors import Findings
from eegbench.training.devices import on_usable_device
from tests.support import QUICK, SMALL_DEMO

OLD_DRIVER = "The NVIDIA driver on your system is too old (found version 11040). Please update your GPU driver."


@pytest.fixture
def old_driver(monkeypatch):
    def refuse():
        raise RuntimeError(OLD_DRIVER)

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "_lazy_init", refuse)


def test_auto_takes_the_cpu_and_says_why_once(cli, old_driver):
    status, out, err = cli(*QUICK, *SMALL_DEMO)
    assert (status, err) == (0, "")
    assert out.count("GPU, so the CPU trains: The NVIDIA driver on your system is too old (found version 11040).") == 1


def test_a_benchmark_says_it_once_too(cli, old_driver, unrendered):
    status, out, _ = cli("experiment=benchmark", "model=svm,dgcnn", "steps=2", "folds=0", "jobs=1", *SMALL_DEMO)
    assert (status, out.count("too old")) == (0, 1)


def test_asking_for_it_is_refused_with_the_cause(cli, old_driver):
    status, _, err = cli(*QUICK, *SMALL_DEMO, "trainer.accelerator=gpu")
    assert (status, "too old" in err, "trainer.accelerator=cpu" in err) == (2, True, True)


def test_a_gpu_that_computes_is_kept(monkeypatch):
    ones = torch.ones
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch, "ones", lambda size, device: ones(size))
    options, findings = {"accelerator": "auto", "devices": [1]}, Findings()
    assert (on_usable_device(options, findings), findings.warnings) == (options, [])
