"""Run folders, scores, MLflow, pictures and comparisons."""
