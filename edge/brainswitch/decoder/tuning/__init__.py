"""Tuning a model to the day from a cued round, as docs/researcher/day-tuning.md describes."""
