"""Settings that a stored run may lack, with the values that reproduce such a run."""

from typing import Any

_EVERY_RUN: dict[str, Any] = {
    "metric": "accuracy",
    "positive_class": None,
    "audit": {"mix_windows": False},
    "model": {"balance_classes": False},
}


def completed(config: dict[str, Any]) -> dict[str, Any]:
    return _filled(config, _EVERY_RUN)


def _filled(config: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return config | {
        key: _filled(config.get(key, {}), value) if isinstance(value, dict) else config.get(key, value)
        for key, value in defaults.items()
    }
