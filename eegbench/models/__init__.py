"""The networks. `eegbench.models.base` has what a new one builds on."""
