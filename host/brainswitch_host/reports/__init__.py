"""Self-contained HTML pages: one for a training, and one for a study."""
