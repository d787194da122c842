"""`brainswitch pair`: show the QR code that opens the carer's page on a phone."""

import io
import os
import re
from pathlib import Path
from urllib.parse import urlsplit

import click
import segno

from brainswitch.commands.device_options import config_option
from brainswitch.commands.usage import INSTALLED_SETTINGS
from brainswitch.runtime.settings import gather_settings
from brainswitch.support.errors import InputError
from brainswitch.support.page_address import Address, read_token
from brainswitch.web.page_token import PageToken

_HOST = re.compile(r"[A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\]")


@click.command()
@config_option
@click.option("--page", metavar="IP:PORT", help="Where the page is served, as `run` was told.")
@click.option("--state-dir", type=Path, metavar="FOLDER", help="The folder that keeps the token.")
@click.option(
    "--host",
    metavar="IP",
    help="Put this in the link, for a phone that cannot find the device by its .local name.",
)
@click.option("--revoke", is_flag=True, help="First make every earlier link stop working.")
def pair(
    config: Path | None, page: str | None, state_dir: Path | None, host: str | None, revoke: bool
) -> None:
    """Show the link to the carer's page, and a QR code for a phone's camera.

    With neither --config nor --state-dir, it reads the installed service's settings.

    \b
    Examples:
      sudo brainswitch pair
      sudo brainswitch pair --revoke
    """
    if host and not _HOST.fullmatch(host):
        raise InputError(f"{host!r} is not a host. Give the device's IP address, without a port.")
    if not (state_dir or config) and INSTALLED_SETTINGS.exists():
        config = INSTALLED_SETTINGS
    settings = gather_settings(config, page=page, state_dir=state_dir)
    address = Address.parse(settings.page) if settings.page else None
    if address is None or address.host.is_loopback or not address.port:
        raise InputError(
            'no phone can open the page at a known port. Set page = "0.0.0.0:8765" and restart, '
            "or give the --page that `run` was given."
        )
    if (folder := settings.state_dir) is None:
        raise InputError("the link is kept only in a state folder. Give --state-dir, to `run` too.")
    token = _stored_token(folder)
    if revoke:
        _become_owner_of(folder)
        token = PageToken(address, folder).revoke()
        click.echo("Every earlier link stops working within two seconds.", err=True)
    link = urlsplit(address.link(address.port, token))
    _show((link._replace(netloc=f"{host}:{address.port}") if host else link).geturl())


def _stored_token(folder: Path) -> str:
    try:
        token = read_token(folder)
    except PermissionError:
        raise InputError(f"{folder} is private to the service. Run this with sudo.") from None
    if token is None:
        raise InputError(f"{folder} has no link yet. Start the switch with these settings first.")
    return token


def _become_owner_of(folder: Path) -> None:
    """Give up root, since the service could not read a private file of root's."""
    owner = folder.stat()
    if os.geteuid() == 0 != owner.st_uid:
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)


def _show(link: str) -> None:
    """Print the code in set colours, since a camera may not read one that a theme has inverted."""
    drawing = io.StringIO()
    segno.make_qr(link).terminal(out=drawing, compact=True)
    for line in drawing.getvalue().splitlines():
        click.secho(line, fg="bright_white", bg="black")
    click.echo(link)
    click.echo("Point a phone's camera at it. Whoever has this link can work the switch.", err=True)
