"""Outputs are what a press works. Each is chosen by `scheme:address?key=value&key=value`."""

from pkgutil import resolve_name

from brainswitch.outputs.base import Output
from brainswitch.outputs.driver import Driver
from brainswitch.outputs.group import OutputGroup
from brainswitch.support.device_uri import DeviceUri, split

__all__ = ["Driver", "Output", "OutputGroup", "make_output"]

# scheme: (class, the form of its address)
OUTPUTS = {
    "gpio": ("brainswitch.outputs.relay:Relay", "PIN"),
    "key": ("brainswitch.outputs.keys:LocalKey", "KEY"),
    "hid": ("brainswitch.outputs.keys:GadgetKey", "DEVICE"),
    "serial": ("brainswitch.outputs.serial_lines:SerialLines", "PORT"),
    "lsl": ("brainswitch.outputs.markers:Markers", "NAME"),
}


def make_output(text: str) -> Output:
    """Build the output that `text` describes, not yet connected."""
    forms = {name: form for name, (_, form) in OUTPUTS.items()}
    scheme, address, options = split(text, forms, "an output")
    return resolve_name(OUTPUTS[scheme][0])(DeviceUri(text, address, options))
