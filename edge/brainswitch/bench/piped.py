"""The `brainswitch` command, able to read every sensor from a pipe.

No emulated amplifier gives every model's channels at its rate, and the device has no emulator.
"""

from brainswitch import cli
from brainswitch.sources import SOURCES


def allow_pipes() -> None:
    for schemes in SOURCES.values():
        assert isinstance(schemes, dict)
        schemes["pcm"] = SOURCES["doppler"]["pcm"]


if __name__ == "__main__":
    allow_pipes()
    cli.main()
