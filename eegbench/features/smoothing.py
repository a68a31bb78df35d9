"""Smoothing of features along the windows of one trial, with the settings reported for SEED's own features."""

import numpy as np

# Against an observation variance of 1.
_INITIAL_VARIANCE = 0.1
_PROCESS_VARIANCE = 0.001
_SPAN = 5


def smooth(features: np.ndarray, method: str) -> np.ndarray:
    if method == "none" or len(features) < 2:
        return features
    return lds(features) if method == "lds" else moving_average(features)


def lds(features: np.ndarray) -> np.ndarray:
    """Apply a random-walk Kalman filter that starts at the trial's mean, then a backward (RTS) pass."""
    states = np.empty(features.shape)
    variances = np.empty(len(features))
    state = features.mean(axis=0)
    predicted = _INITIAL_VARIANCE
    for t, observed in enumerate(features):
        variances[t] = gain = predicted / (predicted + 1)
        states[t] = state = state + gain * (observed - state)
        predicted = variances[t] + _PROCESS_VARIANCE
    for t in reversed(range(len(features) - 1)):
        states[t] += variances[t] / (variances[t] + _PROCESS_VARIANCE) * (states[t + 1] - states[t])
    return states


def moving_average(features: np.ndarray) -> np.ndarray:
    """Average each window with the four before it. The first four stay as they are."""
    smoothed = features.astype(np.float64)
    if len(features) >= _SPAN:
        smoothed[_SPAN - 1 :] = np.lib.stride_tricks.sliding_window_view(features, _SPAN, axis=0).mean(axis=-1)
    return smoothed
