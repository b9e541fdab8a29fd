"""One module for each group of commands. Each has `register(app)`.

A module here imports only typer, the standard library and `station.console` at the top, and the rest inside its
commands, so that `tripbench --help` stays quick.
"""
