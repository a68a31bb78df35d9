"""MLflow: logging to its store, and serving its UI."""
