"""The page that checks the sensors and gives cues: the morning check, practice and calibration."""

from pathlib import Path

PAGE = Path(__file__).with_name("static") / "round.html"
