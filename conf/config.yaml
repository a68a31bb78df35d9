# Later groups win: a data set or a model may choose its usual split and augmentation,
# an experiment may choose everything, and the command line has the last word.
defaults:
  - _self_
  - split: subject_dependent
  - augmentation: none
  - dataset: demo
  - adaptation: none
  - model: mvgt
  - test_dataset: null  # any choice of dataset
  - paper: none  # set by presets, so that a paper's hyperparameters reach its own model only
  - optional paper_model: ${paper}_${model}
  - callbacks: none
  - experiment: null
  - ablation: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

model:  # what every model has; its own file may change these
  windows: 1  # consecutive feature windows in a sample
  stride: 1  # the step from one sample to the next, in windows
  optimizer: adam  # adam or adamw
  lr: 1.0e-3  # the learning rate
  weight_decay: 0.0  # the optimiser's weight decay
  schedule: constant  # of the learning rate: constant or cosine
  batch_size: 32  # samples in a training step
  patience: null  # stop after this many epochs without a lower validation loss
  balance_classes: auto  # class weights in the loss, by the inverse of each class's share; auto has them for unequal classes, unless metric=accuracy

dataset:  # what every data set has
  subjects: all  # names, numbers or ranges, as in [1,2,5-8]
  sessions: all  # numbers, counted from 1
  channels: all  # channels to keep, as in [FT7,FT8,T7,T8]
  drop_channels: []  # channels to leave out
  classes: all  # classes to keep, as in [negative,positive], or to keep and rename, as in {sad:negative,happy:positive}
  last_seconds: null  # keep only so much of the end of each trial; a shorter one stays whole
  allow_flat: false  # interpolate flat channels instead of stopping
  distinct_subjects: false  # true says that names such as P07 and 7 are different people

split:  # what every split across subjects has
  calibration_trials: 0  # a tested subject's first so many trials of each class give their statistics, and are not tested
  calibration_labels: false  # whether the calibration trials also train, with their labels
  calibration_classes: all  # use only the calibration trials of these classes

features:  # null takes the data set's usual value
  kind: de  # de, psd, dasm, rasm, asm, dcau; or eyes, for the eye movements alone
  bands: null  # names or edges in Hz, as in [alpha,beta] or [8-10,10-13]; null takes the usual five
  window: null  # its length in seconds; null takes the data set's
  smoothing: null  # lds, moving_average or none; null takes the data set's

preprocess:
  bandpass: ${oc.select:model._bandpass_,null}  # [low,high] in Hz; either may be null. Some models bring their own.
  notch: auto  # a frequency to remove, in Hz, a list, or null; auto removes strong mains hum that would reach the model
  reference: null  # average, or a list of channels
  eyes: null  # regress removes eye movements, with weights that are fitted to each subject without labels

quality:  # what is left out or repaired
  drop_bad: true  # leave out windows that touch a stretch marked BAD, a break, or missing values
  drop_flat: true  # leave out windows in which an EEG channel is partly flat
  max_amplitude: auto  # leave out windows that swing by more µV than this, after preprocess; or null; auto leaves out the extreme ones
  interpolate: marked  # replace the EEG channels that are marked bad; true replaces flat and NaN ones too, and false none
  allow_alike: false  # with supplied features, go on although two trials look like altered copies of each other

task: classification  # or regression, which predicts the rating itself
normalize: train  # whose statistics standardise the input: train, subject, align (the subject, with whitening), none
selection: auto  # which epoch is tested: validation (the best), refit (trained again with the validation data), last; auto refits within a subject
steps: null  # train until the validation score stops rising, for at most this many steps; null goes by the amount of data, unless trainer.max_epochs is given
candidates: []  # settings among which each fold's validation data chooses, as in [{lr:0.001},{lr:0.003,normalize:align}]
init_from: null  # a run folder, whose weights the network starts from
freeze: false  # under init_from, train the head alone
metric: auto  # what validation, tuning and comparing go by: accuracy, balanced_accuracy, or rmse under regression; auto is balanced if the classes are unequal
positive_class: null  # of two, for its F1; null takes one named high, positive, yes or true, or else the second

audit:
  shuffle_labels: false  # a control with false labels: true, or stimulus for one false label for each stimulus
  peek: false  # also print what the best test epoch would claim; it is never a result
  importance: false  # the test loss that shuffling each channel and each band costs
  mix_windows: false  # a deliberate leak: samples are shuffled before the split
  probe: null  # set by experiment=benchmark on the runs that check for muscle and eyes

trainer:  # passed to Lightning; add others with +trainer.<name>=<value>
  max_epochs: null  # count training in passes over the data, and make this many at most
  precision: 32-true  # of training, such as bf16-mixed; testing is always in float32
  accelerator: auto  # auto, cpu, gpu or mps
  devices: 1  # 1, or a list that names one GPU
  min_epochs: null  # train at least this long, and test no earlier epoch
  check_val_every_n_epoch: 1  # how often to validate
  max_steps: null  # stop after this many steps, without checkpoints; see also steps
  max_time: null  # for each fold, as DD:HH:MM:SS
  limit_train_batches: null  # of an epoch: a number of batches, or a share
  accumulate_grad_batches: null  # batches for each step of the optimiser
  gradient_clip_val: null  # the largest norm of the gradient
  deterministic: null  # true makes a GPU repeat its results, at some cost
  profiler: null  # simple, advanced, pytorch

callbacks: {}  # by name, each with its _target_ and arguments

seed: 0  # of the weights and the order of batches; splits do not depend on it
folds: all  # run only these folds, counted from 0
jobs: auto  # how many folds train at once; auto goes by the cores, the memory and the GPUs
threads: 1  # of each job; sums are rounded differently on another number
resume: true  # false trains stored folds again
checkpoint_seconds: 60  # a fold saves its state at the end of an epoch, this often at most; or null
pictures: true  # false skips a run's pictures and a sweep's report; studies and compare keep their charts
output_dir: outputs  # for run folders, the cache and the MLflow store
title: null  # the study's name in reports and MLflow; null takes the data set's, or that of your manifest or folder
run_name: null  # what tables and MLflow call this run; null takes the model and the settings that you varied
published: null  # set by presets
study: null  # set by the experiments benchmark, shortcuts and calibration

simulate:  # for `eegbench simulate`
  size: small  # small: a few subjects and short trials; full: the real numbers and lengths
  seconds: null  # another length for every trial
  parts: [features, signals]  # of the sets that have both
  format: dat  # of DEAP: dat, mat

hydra:
  output_subdir: null
  job:
    name: eegbench
    chdir: false
  run:
    dir: ${output_dir}/${now:%Y-%m-%d_%H-%M-%S}_${hydra.runtime.choices.model}_${hydra.runtime.choices.dataset}_${now:%f}
  sweep:
    dir: ${output_dir}/${now:%Y-%m-%d_%H-%M-%S}_sweep_${now:%f}
