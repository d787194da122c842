"""Speech and tones from the device itself."""
