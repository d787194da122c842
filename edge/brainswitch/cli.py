"""The `brainswitch` command. Subcommands come from entry points and load only when called."""

import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import entry_points
from typing import Any

import click

from brainswitch.support.deferred_imports import NUMPY_TOOLS, deferring_imports
from brainswitch.support.errors import BrainswitchError, InputError, import_extra, missing_extra


class _EntryPointGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry_points(group="brainswitch.commands").names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for entry in entry_points(group="brainswitch.commands", name=cmd_name):
            try:
                with _never_collected(), deferring_imports(*NUMPY_TOOLS):
                    return getattr(import_extra(entry.module, "host"), entry.attr)
            except InputError as error:
                return _needs_host_extra(cmd_name, error)
        return None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except ModuleNotFoundError as error:  # The lab imports its libraries as it needs them.
            entries = entry_points(group="brainswitch.commands", name=str(ctx.invoked_subcommand))
            if any(entry.module.startswith("brainswitch_host.") for entry in entries):
                raise missing_extra(error, "host") from error
            raise


@contextmanager
def _never_collected() -> Iterator[None]:
    """Spare the garbage collector what is made meanwhile, since modules last until the end.

    It would otherwise search them again and again: while they load, and once more on exit.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _needs_host_extra(name: str, error: InputError) -> click.Command:
    def refuse() -> None:
        raise error

    return click.Command(
        name,
        callback=refuse,
        help="(needs the 'host' extra)",
        context_settings={"ignore_unknown_options": True, "allow_extra_args": True},
    )


@click.group(cls=_EntryPointGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="brainswitch")
def brainswitch() -> None:
    """A brain switch: train on EEG with Doppler or fNIRS, then press a switch live.

    \b
    Example:
      brainswitch demo
    """


def main() -> None:
    """Run the command line. Results go to stdout; the `brainswitch` logger's lines to stderr."""
    logger = logging.getLogger("brainswitch")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    try:
        brainswitch()
    except BrainswitchError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(BrainswitchError.exit_status)


if __name__ == "__main__":
    main()
