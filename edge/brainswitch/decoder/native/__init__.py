"""These modules wrap the C kernels, so that callers see arrays and exceptions, never pointers."""
