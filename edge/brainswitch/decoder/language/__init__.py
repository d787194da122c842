"""The prior for spelling: how likely each next letter is, from word frequencies."""
