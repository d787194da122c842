"""Running in real time: sources are polled, aligned and fed to the engine."""
