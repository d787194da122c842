"""Whatever the manual points to exists, and so does every page that the code points to."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [ROOT / "README.md", *ROOT.glob("*/README.md"), *MANUAL]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]
# The architecture names a module from its package.
BASES = [ROOT, ROOT / "edge/brainswitch", ROOT / "host/brainswitch_host"]
FOLDERS = (
    ".ci",
    "csrc",
    "docs",
    "edge",
    "hardware",
    "host",
    "models",
    "scripts",
    "tests",
    "validation",
)
CODE = re.compile(r"^ *```.*?^ *```", re.DOTALL | re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return CODE.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r"\]\(([^):]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def exists(path, anchor):
    return path.exists() and (not anchor or anchor in anchors(path))


@each_page
def test_links_lead_somewhere(page):
    assert [link for link in links(page) if not exists(*link)] == []


@each_page
def test_the_paths_named_exist(page):
    folders = {*FOLDERS, *(path.name for base in BASES[1:] for path in base.glob("*/"))}
    text = page.read_text()
    code = " ".join([*CODE.findall(text), *re.findall(r"`([^`]+)`", CODE.sub("", text))])
    named = re.findall(r"(?<![\w./~-])([\w.]+)/([\w./-]*\w)", code)
    paths = {f"{folder}/{rest}" for folder, rest in named if folder in folders}
    assert [path for path in paths if not any((base / path).exists() for base in BASES)] == []


def test_the_readme_lists_every_page():
    assert set(MANUAL) - {path for path, _ in links(ROOT / "README.md")} == set()


def test_every_picture_is_shown():
    shown = {path for page in PAGES for path, _ in links(page)}
    assert set((ROOT / "docs/images").iterdir()) - shown == set()


def test_the_pages_that_the_code_names_exist():
    files = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.is_file()]
    named = {
        (path, match[1].decode(), (match[2] or b"").decode())
        for path in files
        if not any(part == "__pycache__" or part.endswith(".egg-info") for part in path.parts)
        and not path.is_relative_to(ROOT / "tests/formats")  # Released files are never remade.
        for match in re.finditer(rb"\b(docs/[\w/-]+\.md)(?:#([\w-]+))?", path.read_bytes())
    }
    assert named
    assert [each for each in named if not exists(ROOT / each[1], each[2])] == []
