"""The process and its operating system: signals, systemd, and the outputs after a crash."""
