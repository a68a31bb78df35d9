# @package _global_
# One model's sound score, beside what each of the field's usual shortcuts would claim.
study: shortcuts
