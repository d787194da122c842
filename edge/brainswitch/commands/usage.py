"""`brainswitch usage`: write a page that reports a week's use."""

from datetime import datetime
from pathlib import Path

import click

from brainswitch.commands.device_options import config_option
from brainswitch.ops.usage.page import usage_page
from brainswitch.runtime.logs.event_log import FILES
from brainswitch.runtime.settings import gather_settings
from brainswitch.support.errors import InputError
from brainswitch.support.files import check_writable, replacing

INSTALLED_SETTINGS = Path("/etc/brainswitch/settings.toml")


@click.command()
@click.option("-o", "--output", required=True, type=Path, help="The page to write; - prints it.")
@config_option
@click.option("--state-dir", type=Path, metavar="FOLDER", help="The folder with the event log.")
@click.option(
    "--until", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="The week's last day."
)
def usage(
    output: Path, config: Path | None, state_dir: Path | None, until: datetime | None
) -> None:
    """Write a week's use as one page for the lab, from the event log.

    With neither --config nor --state-dir, it reads the installed service's settings.

    \b
    Example:
      brainswitch usage --state-dir state -o week.html
    """
    if until and not 1971 <= until.year < 3000:
        raise InputError(f"no log has the year {until.year}. Give --until as YYYY-MM-DD.")
    if not (state_dir or config) and INSTALLED_SETTINGS.exists():
        config = INSTALLED_SETTINGS
    folder = state_dir or (gather_settings(config).state_dir if config else None)
    if folder is None:
        raise InputError("no state folder was named. Give --state-dir, or --config with one in it.")
    page = usage_page(folder, until and until.date()).encode(errors="replace")
    if str(output) == "-":
        click.echo(page, nl=False)
        return
    check_writable(output, sparing=filter(None, [config, *(folder / name for name in FILES)]))
    with replacing(output) as draft:
        draft.write_bytes(page)
    click.echo(f"Wrote {output}.")
