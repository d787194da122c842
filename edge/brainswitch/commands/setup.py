"""`brainswitch setup`: write out the files that come with the package."""

from collections.abc import Iterator
from pathlib import Path

import click

from brainswitch.aac.board import LANGUAGES
from brainswitch.support.errors import InputError
from brainswitch.support.files import replacing
from brainswitch.support.resources import EXAMPLE_MODEL, HARDWARE, SCENARIOS

# part: (its file or folder, the name that it is written under)
PARTS = {
    "example": (EXAMPLE_MODEL, "example.bsw"),
    "settings": (HARDWARE / "settings.toml", "settings.toml"),
    "board": (LANGUAGES / "en.toml", "board.toml"),
    "installer": (HARDWARE / "install.sh", "install.sh"),
    "unit": (HARDWARE / "systemd", "systemd"),
    "udev": (HARDWARE / "udev", "udev"),
    "scenarios": (SCENARIOS, "scenarios"),
    "firmware": (HARDWARE / "pico", "pico"),
}


@click.command(no_args_is_help=True)
@click.argument("parts", metavar="PART...", nargs=-1, type=click.Choice([*PARTS, "all"]))
@click.option(
    "-o",
    "--out",
    "folder",
    type=Path,
    default=Path(),
    metavar="FOLDER",
    help="Where to write.  [default: here]",
)
@click.option("--force", is_flag=True, help="Replace files that differ.")
def setup(parts: tuple[str, ...], folder: Path, force: bool) -> None:
    """Write out the example model, settings, service files, scenarios or firmware.

    This only writes files into a folder. The installer is what changes the system.

    \b
    Parts:
      example    example.bsw, a model of a simulated person
      settings   settings.toml, to edit and give to `run --config`
      board      board.toml, the English board, to edit and name in the settings
      installer  install.sh, which makes a Raspberry Pi run the service
      unit       systemd/, the service's units and its user
      udev       udev/, the rules that let the service use its devices
      scenarios  scenarios/, faults for `hil`
      firmware   pico/, MicroPython for a Pico with an ADS1299
      all        all of these

    \b
    Example:
      brainswitch setup example settings
    """
    chosen = PARTS if "all" in parts or not parts else parts
    copies = {folder / name: source for part in chosen for source, name in _files(*PARTS[part])}
    for target, source in copies.items():
        if blocker := next((each for each in target.parents if each.is_file()), None):
            raise InputError(f"{blocker} is a file, not a folder. Give another with -o.")
        if target.is_dir():
            raise InputError(f"{target} is a folder. Move it, or give another with -o.")
        if target.exists() and not force and target.read_bytes() != source.read_bytes():
            raise InputError(f"{target} exists and differs. Give another folder, or --force.")
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as draft:
            draft.write_bytes(source.read_bytes())
            if target.suffix == ".sh":
                draft.chmod(0o755)
        click.echo(target)


def _files(source: Path, name: str) -> Iterator[tuple[Path, Path]]:
    if not source.is_dir():
        yield source, Path(name)
        return
    yield from (
        (each, Path(name, each.name)) for each in sorted(source.iterdir()) if each.is_file()
    )
