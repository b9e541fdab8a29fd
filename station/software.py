"""The name and version that records carry."""

from importlib.metadata import version

# Read once, so that a process which outlives an upgrade goes on naming the code that it runs.
SOFTWARE = f"tripbench {version('tripbench')}"
