"""A day in a home, with random mishaps and a person who now and then tries to call."""
