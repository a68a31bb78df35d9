# @package _global_
# Every model that applies to the data, with three settings each and the shuffled-label control.
study: benchmark
trainer: {max_epochs: 10}

benchmark:
  baselines: [majority, linear, svm, riemann]  # each other model is tested against the best of these
  models: [dgcnn, cugcn, cagten, mvgt, vbhgnn]
  budget: null  # try only the first so many of each model's settings
  controls: all  # the models that also run with shuffled labels
  # A model's own value comes first, and is the control's. One that is not listed tries model.lr, a third and triple.
  tuning:
    majority: {}
    linear: {c: [1.0, 0.03, 0.001]}
    svm: {c: [1.0, 0.1, 10.0]}
    riemann: {c: [0.01, 0.001, 0.1]}
