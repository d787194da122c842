"""Questions and waking: timed offers, whose evidence is added up until it is sure."""
