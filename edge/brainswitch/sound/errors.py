"""The failures of speech and sound, each in words for the carer and for the installer."""

from brainswitch.support.errors import BrainswitchError


class SoundError(BrainswitchError):
    """Sound cannot be made. The message is for the carer, and `technical` for the log."""

    def __init__(self, message: str, technical: str = "") -> None:
        super().__init__(message)
        self.technical = technical


class SpeakerFaultError(SoundError):
    """There is or was a speaker, and it has failed, as against a home that never had one."""
