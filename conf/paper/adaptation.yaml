# @package _global_
# A name under which conf/paper_model/ may hold settings for one model.
trainer: {max_epochs: 20}
