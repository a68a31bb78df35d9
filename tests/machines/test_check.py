import re

import pytest
import torch

from eegbench.models.baselines import Linear


@pytest.mark.tracked
def test_check_tries_models_workers_and_the_store(cli, outputs):
    status, out, err = cli("check", "model=riemann,dgcnn", f"output_dir={outputs}")
    assert (status, err) == (0, "")
    assert re.findall(r"^ ?(\w+) +passed", out, re.MULTILINE) == ["riemann", "dgcnn", "resuming", "workers", "MLflow"]
    assert re.search(r"device +\w+.*\nversions .*torch \d", out)


@pytest.mark.tracked
def test_check_names_a_model_whose_outputs_differ_and_a_store_that_is_broken(cli, monkeypatch, tmp_path):
    draws = torch.Generator()  # its own, which no fold seeds again
    monkeypatch.setattr(Linear, "load_state_dict", lambda self, *_, **__: self.weight.data.normal_(generator=draws))
    (tmp_path / "mlflow.db").write_text("not a database" * 100)
    status, out, err = cli("check", "model=linear,svm", "output_dir=.")
    assert (status, "failed: linear" in err, "MLflow" in err, "svm" in err) == (1, True, True, False)
    assert "its probabilities differ" in out


@pytest.mark.parametrize(("word", "reason"), [("dataset=seed", "check takes only"), ("model=lniear", "mean linear?")])
def test_a_mistake_is_no_failed_check(cli, word, reason):
    status, _, err = cli("check", word)
    assert (status, reason in err) == (2, True)
