"""The device's mode: switch, question, standby, pause, a cued round, the night and a call.

`machine.step` is a pure function that applies every rule, those in `calls` included. It takes one
of `inputs`, and returns the next `state.Mode` with a list of `effects`. `runner` gives it the
clocks and keeps its files.
"""
