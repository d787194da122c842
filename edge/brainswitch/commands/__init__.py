"""These are the subcommands that the device alone can run."""
