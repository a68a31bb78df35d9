"""Setting runs against each other: equal evidence, statistics, verdicts, tables and the report."""
