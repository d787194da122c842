"""The flags that say how an effort works the switch, for `train` and `replay`."""

from brainswitch.commands.contact_options import adjusted, contact_options

__all__ = ["adjusted", "contact_options"]
