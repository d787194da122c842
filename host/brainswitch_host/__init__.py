"""The lab side of brainswitch: read recordings, train, evaluate and simulate."""
