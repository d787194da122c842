"""`brainswitch ask`: put a question to the running switch."""

import json
from collections.abc import Iterable, Mapping
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path

import click

from brainswitch.aac.ask_socket import connect
from brainswitch.commands.device_options import config_option
from brainswitch.decoder.events import NoAnswer
from brainswitch.runtime.settings import gather_settings
from brainswitch.support.errors import BrainswitchError, InputError

_STOPPED = "no answer: the switch has stopped. Start it, and ask again."
_REMEDIES: Mapping[str, str] = {
    NoAnswer.NOT_PRESENTED: "Check the speaker, open the page, or give --shown.",
    NoAnswer.POOR_SIGNAL: "Check the sensors.",
    NoAnswer.PAUSED: "Resume on the page.",
    NoAnswer.BUSY: "Wait for its end.",
}
_UNCLEAR = NoAnswer.UNCLEAR.value


@click.command()
@click.argument("options", metavar="[OPTION]...", nargs=-1)
@config_option
@click.option(
    "--state-dir", type=Path, metavar="FOLDER", help="Says which switch, if several are running."
)
@click.option(
    "--shown",
    is_flag=True,
    help="The person can follow the offers in this terminal, so they count without a speaker.",
)
@click.option(
    "--weights",
    metavar="N,N,...",
    default="",
    help="How likely each option is, as in 3,1,1. A likelier one is quicker to choose.",
)
def ask(
    options: tuple[str, ...], config: Path | None, state_dir: Path | None, shown: bool, weights: str
) -> None:
    """Offer the options in turn, yes and no by default, and print the one that the person picks.

    Ask your question aloud first. Silence is never taken for a choice: that prints "no clear
    answer". A question that could not be put or finished is an error. Ctrl-C withdraws it.

    \b
    Examples:
      brainswitch ask
      brainswitch ask tea coffee water
      sudo brainswitch ask --config /etc/brainswitch/settings.toml
    """
    if _UNCLEAR in options:
        raise InputError(f"{_UNCLEAR!r} is what silence prints. Word that option differently.")
    try:
        numbers = [float(each) for each in weights.split(",")] if weights else []
    except ValueError:
        raise InputError(f"the weights cannot be {weights!r}. Write them as in 3,1,1.") from None
    question = json.dumps({"options": options, "weights": numbers, "shown": shown})
    with closing(HTTPConnection("localhost")) as connection:
        connection.sock = connect(gather_settings(config, state_dir=state_dir).state_dir)
        try:
            answer = _follow(_post(connection, question))
        except (HTTPException, ConnectionError):
            raise BrainswitchError(_STOPPED) from None
    click.echo(answer)


def _post(connection: HTTPConnection, question: str) -> Iterable[bytes]:
    """Send the question, and return the lines of the response as they come."""
    connection.request("POST", "/ask", question, {"Content-Type": "application/json"})
    response = connection.getresponse()
    if response.status == HTTPStatus.OK:
        return response
    if response.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
        raise InputError("the question is too long. Give fewer options.")
    error = InputError if response.status == HTTPStatus.BAD_REQUEST else BrainswitchError
    raise error(response.read().decode())


def _follow(lines: Iterable[bytes]) -> str:
    """Print each offer as it comes, and return the answer."""
    for news in map(json.loads, lines):
        if "offer" in news:
            lead = "Now: " if news["phase"] == "now" else "Next:"
            shares = [f"{name}: {', '.join(own)}" for name, own in news.get("efforts", {}).items()]
            click.echo(f"{lead} {'; '.join(shares) or ', '.join(news['offer'])}", err=True)
        elif news["answer"] is not None or news["reason"] == _UNCLEAR:
            return news["answer"] or _UNCLEAR
        else:
            reason = news["reason"].rstrip(".")
            raise BrainswitchError(f"no answer: {reason}. {_REMEDIES.get(reason, '')}".strip())
    raise BrainswitchError(_STOPPED)
