"""Each paper's equations as printed: the reference for the models' tests, and the baseline for their benchmarks.

Every module has `logits(model, x)` and `loss(model, batch)`. The model supplies parameters, settings and dropout
modules only. Random numbers are drawn in the model's order, so that both see the same draws after the same seed.
"""
