"""The week's page for the lab, made from the event log with the standard library alone."""
