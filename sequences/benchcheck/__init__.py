"""Proves a bench with its socket empty. It works from the wiring in the bench file, so it suits any fixture."""
