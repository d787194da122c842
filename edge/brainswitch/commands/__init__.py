"""The subcommands that the device alone can run."""
