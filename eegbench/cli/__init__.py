"""The `eegbench` command."""
