"""Plans and runs lots, stores results, and holds the command line and the operator page."""
