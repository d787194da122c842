"""Selection by auditory scanning with dynamic stopping, and waking from standby."""
