"""The benchmark's core, which needs only the base install. docs/speed.md has the method."""
