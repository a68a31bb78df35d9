"""What a target means. A `Task` knows that for tables, and an `Objective`, in `objectives/`, for tensors."""
