"""These files come with the package. The repository's own folders are linked in here."""

from pathlib import Path

HARDWARE = Path(__file__).with_name("hardware")
SCENARIOS = HARDWARE / "scenarios"
EXAMPLE_MODEL = Path(__file__).with_name("models") / "example.bsw"
