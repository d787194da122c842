"""These are the checks of a device, each of which says how to mend what it finds."""
