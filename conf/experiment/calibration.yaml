# @package _global_
# What a new person gets from one model, by what is known of them beforehand.
study: calibration
split: {calibration_trials: 1}
