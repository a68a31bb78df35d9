# @package _global_
# Every model that applies to the data, tuned alike, with controls, a checklist and a recommendation.
study: benchmark
benchmark:
  baselines: [majority, linear, svm, riemann]  # each other model is tested against the best of these
  models: [dgcnn, cugcn, cagten, mvgt, vbhgnn]  # the networks that take part
  budget: null  # try only the first so many of each model's settings
  controls: ${benchmark.baselines}  # the models that also run with false labels; or all
  # The first value is the control's. null takes the first three of those that `auto` tries. A model that is not listed
  # tries model.lr, a third and triple. `normalize` is tried only if the subject's own statistics are allowed.
  tuning:  # for each model, the values among which validation chooses
    majority: {}
    linear: {c: null}
    svm: {c: null}
    riemann: {c: null}
    rgnn: {lr: [0.003, 0.001], readout: [flatten, sum]}
    eegnet: {lr: [0.001, 0.003], normalize: [align, subject]}
    tsception: {lr: [0.001, 0.003], normalize: [align, subject]}
