"""Setting runs against each other, in numbers: rows, estimates, checks and the decision. `report` has the words."""
