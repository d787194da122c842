"""What the device keeps of its signal and its decisions, and for how long."""
