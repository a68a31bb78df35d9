"""Names, positions, pairs and regions of electrodes."""
