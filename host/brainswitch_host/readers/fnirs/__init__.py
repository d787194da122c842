"""fNIRS files. Each format's reader hands its columns to `light`, which gives them one form."""
