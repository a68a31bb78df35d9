"""What a correct split cannot prevent: copies, overlaps and a design that gives labels away; and faults on purpose."""

from eegbench.audits.copies import Pair
from eegbench.audits.mixing import Key, deal_samples, mix_windows
from eegbench.audits.overlaps import audit

__all__ = ["Key", "Pair", "audit", "deal_samples", "mix_windows"]
