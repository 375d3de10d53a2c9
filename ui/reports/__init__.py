"""Each tool's report, drawn from the numbers that its workflow returns."""
