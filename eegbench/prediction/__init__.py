"""`eegbench predict`: a stored run applied to a new recording."""
