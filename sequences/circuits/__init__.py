"""One short script for each of the datasheets' measurement circuits. Each yields the rows still wanted."""
