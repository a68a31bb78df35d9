# @package _global_
# Nothing is taken away: the reference row of an ablation table.
