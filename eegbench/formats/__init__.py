"""From bytes to arrays and tables. Nothing here knows of data sets."""
