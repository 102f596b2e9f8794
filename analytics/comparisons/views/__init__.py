"""The pages of comparisons, of what people decide about their pairs, and of reports."""
