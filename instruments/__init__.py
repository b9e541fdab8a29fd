"""Instrument roles, drivers, the VISA link and the bench file."""
