# The network trains on its own loss alone.
_target_: eegbench.models.adaptation.Adaptation
