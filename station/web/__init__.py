"""The operator page: a web front end to the same runner as `tripbench run`."""
