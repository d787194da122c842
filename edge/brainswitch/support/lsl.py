"""This loads Lab Streaming Layer on demand only, as it announces itself to the whole network."""

from types import ModuleType

from brainswitch.support.errors import InputError, import_extra


def load_pylsl() -> ModuleType:
    try:
        return import_extra("pylsl", "lsl")
    except RuntimeError as error:
        raise InputError(
            "pylsl cannot load liblsl, which its ARM package leaves out. Build liblsl for this "
            "computer and set PYLSL_LIB to the path of liblsl.so."
        ) from error
