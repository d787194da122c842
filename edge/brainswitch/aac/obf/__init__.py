"""Open Board Format (https://www.openboardformat.org), in which AAC apps exchange boards.

An .obf file is one grid of buttons, as JSON. An .obz file is a zip of several that link to each
other. Only words and links are read: no picture or sound is opened, and no address is fetched.
"""

FORMAT = "open-board-0.1"
MANIFEST = "manifest.json"
EXTENSION = "ext_brainswitch_"
"""The prefix of the keys that hold what the format has no place for, such as `urgent`."""
