"""The week's page for the lab, made from the event log."""
