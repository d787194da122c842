"""Tools for whoever looks after a device: doctor, the usage report and the benchmark."""
