"""One emulator for each instrument model, written from its manuals and never from our driver."""
