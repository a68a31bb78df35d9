"""The tangent-space baseline as one would write it with SciPy, pyRiemann and scikit-learn."""

import numpy as np
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.mean import mean_logeuclid
from pyriemann.geometry.tangentspace import tangent_space
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

BANDS = ((1, 4), (4, 8), (8, 14), (14, 31), (31, 50))


def covariances(microvolts, rate):
    """Return (sample, band, channel, channel) for each run of five 1 s windows."""
    hertz, _, spectra = signal.stft(
        microvolts, rate, "hann", rate, 0, detrend="constant", boundary=None, padded=False, scaling="psd"
    )
    bands = [spectra[:, (hertz >= low) & (hertz < high)].transpose(2, 0, 1) for low, high in BANDS]
    windows = np.stack([2 * (band @ band.conj().transpose(0, 2, 1)).real for band in bands], axis=1)
    samples = np.array([windows[start : start + 5].mean(0) for start in range(len(windows) - 4)])
    channels = len(microvolts)
    return samples + 0.01 * np.trace(samples, axis1=2, axis2=3)[..., None, None] / channels * np.eye(channels)


def recentred(samples):
    """Whiten one subject's samples by their log-Euclidean mean, band by band."""
    whitening = np.array([invsqrtm(mean_logeuclid(samples[:, band])) for band in range(samples.shape[1])])
    return whitening @ samples @ whitening


def _vectors(samples):
    identity = np.eye(samples.shape[-1])
    return np.hstack([tangent_space(samples[:, band], identity) for band in range(samples.shape[1])])


def pipeline(c=0.01):
    return make_pipeline(FunctionTransformer(_vectors), StandardScaler(), LogisticRegression(C=c, max_iter=1000))
