"""What keeps the live loop going for months in a home: settings, logs and systemd."""
