"""The pages for assignments, the fleet, live signals and the quarantine."""
