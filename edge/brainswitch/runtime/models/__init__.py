"""Changing the model while the device runs."""
