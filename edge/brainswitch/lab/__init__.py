"""The device's code that the lab uses, by topic. None of it is public.

`brainswitch_host` imports only these modules, `brainswitch.model` and `brainswitch.support`, so a
file elsewhere in the device can move without touching the lab.
"""
