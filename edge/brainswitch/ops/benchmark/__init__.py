"""This is the benchmark's core, which needs only the base install. See docs/speed.md."""
