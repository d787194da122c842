"""Text tables. `table` decodes and splits them all; the other modules know what columns mean."""
