"""Open Board Format: what other apps export, what cannot come over, the limits, and writing."""

import io
import json
import os
import zipfile
from dataclasses import fields
from pathlib import Path

import pytest

from brainswitch.aac.board import MAX_ITEMS, BoardItem, levels, load_board, message_of, routes
from brainswitch.aac.board_file import checked_board, imported_board, read_board_file
from brainswitch.aac.board_table import item_table
from brainswitch.aac.obf import package
from brainswitch.aac.obf.reading import MAX_LEVELS, Loss, read_obf
from brainswitch.aac.obf.writing import write_obf
from brainswitch.support.errors import InputError
from tests.support.boards import grid, link, obz
from tests.support.pages import HOSTILE


def obf(*buttons, **keys):
    return json.dumps(grid(*buttons, **keys)).encode()


def messages(content, language="en"):
    """What each choice says, by its labels. The call that is added is left out."""
    found = routes(imported_board(content, language).board.choices)
    return {"/".join(i.label for i in r): message_of(r) for r in found if not r[-1].action}


def test_a_file_is_read_in_the_grid_s_order_and_says_its_own_words(tmp_path):
    board = grid("Water", {"label": "Tea", "vocalization": "Some tea"}, HOSTILE)
    board["grid"]["order"] = [[None, 1], ["0", 2]]  # The samples' ids are numbers.
    (path := tmp_path / "Board.OBF").write_text(json.dumps(board), "utf-16")
    call, *choices = read_board_file(path, "en").board.choices
    assert call.action == "call"
    assert choices == [BoardItem("Tea", "Some tea"), BoardItem("Water"), BoardItem(HOSTILE)]


def test_links_become_groups_and_each_loss_is_listed():
    top = grid(
        "Drinks",
        link("Drinks", "drinks") | {"vocalization": "I am thirsty"},
        link("Again", "drinks"),
        link("Keys", "keys"),
        link("Gone", "undefined"),
        {"label": "Web", "load_board": {"url": "http://board.invalid/1"}},
        {"label": "Secret", "hidden": True},
        {"image_id": "1"},
        "Two\nlines",
        "x" * 81,
        "y" * 401,
        locale="fr_FR",
        images=[{"id": "1", "url": "http://board.invalid/1.png"}],
    )
    drinks = grid("Tea", link("Home", "top"), link("Here", "drinks"), "Go back")
    keys = grid({"label": "A", "action": "+a"}, {"label": "Clear", "actions": [":clear"]})
    content = obz(top=top, drinks=drinks, keys=keys, spare=grid("Unused"))
    short = "x" * 79 + "…"
    assert messages(content) == {"Drinks/Tea": "Tea", "Two lines": "Two lines", short: "x" * 81}
    assert read_obf(content, "en").losses == {
        Loss.LANGUAGE: ["fr-fr"],
        Loss.MEDIA: [],
        Loss.SAME_LABEL: ["Drinks"],
        Loss.SILENT_LINK: ["Drinks"],
        Loss.SAME_BOARD: ["Again"],
        Loss.MISSING: ["Gone", "Web"],
        Loss.HIDDEN: ["Secret"],
        Loss.WORDLESS: ["the first board"],
        Loss.SHORTENED: [short],
        Loss.TOO_LONG: ["y" * 401],
        Loss.WAY_BACK: ["Home", "Here", "Go back"],
        Loss.ACTION: ["A", "Clear"],
        Loss.EMPTY: ["Keys"],
        Loss.UNREACHED: ["spare.obf"],
    }


def test_string_lists_give_the_device_s_language():
    strings = {"en": {":time": "time"}, "es": {"happy": "contento"}}
    content = obf("happy", ":time", locale="en", strings=strings)
    assert list(messages(content, "es-419")) == ["contento", "time"]
    assert list(messages(content, "en")) == ["happy", "time"]


def test_the_ways_in_which_apps_and_people_pack_a_set():
    top, inner = grid({"label": "Eat", "load_board": {"id": "inner"}}), grid("Soup")
    inner["buttons"].append(None)  # Cboard, for a deleted tile.
    for options in ({"root": None}, {"folder": "My boards/"}):  # Asterics with no home; by hand.
        assert messages(obz(top=top, inner=inner, **options)) == {"Eat/Soup": "Soup"}
    assert messages(obz(only=inner, has_manifest=False)) == {"Soup": "Soup"}


@pytest.mark.parametrize("count", [15, 16, 30, 31, 84, 240])
def test_a_large_grid_is_divided_and_keeps_every_button_in_order(count):
    labels = [f"Word {number}" for number in range(count)]
    file = imported_board(obf(*labels), "en")
    assert list(messages(obf(*labels)).values()) == labels
    checked_board(file.table, "en")  # With its added call, it can still be edited.


def test_depth_and_count_are_limited_and_said():
    chain = {f"b{n}": grid(f"Word {n}", link("On", f"b{n + 1}")) for n in range(50)}
    assert len(messages(obz(**chain))) == MAX_LEVELS
    assert read_obf(obz(**chain), "en").losses[Loss.TOO_DEEP] == ["On"]
    wide = {f"b{n}": grid(*map(str, range(200))) for n in range(12)}
    content = obz(top=grid(*(link(name, name) for name in wide)), **wide)
    file = imported_board(content, "en")
    assert 0.98 * MAX_ITEMS < sum(map(len, levels(file.board.choices))) <= MAX_ITEMS
    assert any(Loss.TOO_MANY.value in note for note in file.notes)
    checked_board(file.table, "en")


def test_an_archive_is_not_unpacked_beyond_the_limits(monkeypatch):
    monkeypatch.setattr(package, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="too much"):
        read_obf(obz(top=grid("Tea", name=" " * 10_000)), "en")
    monkeypatch.setattr(package, "MAX_MEMBERS", 2)
    with pytest.raises(InputError, match="over 2 files"):
        read_obf(obz(a=grid("A"), b=grid("B")), "en")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a board in JSON"),
        (b"[]", "lists no buttons"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[" + b"0," * 300_000, "too much"),
        (b'{"buttons": [{"label": "Yes", "label": "No"}]}', "given twice"),
        ('{"buttons": [{"label": "Café"}]}'.encode("cp1252"), "not Unicode"),
        (obf({"label": "A", "action": "+a"}), "no button that can be used. Left out"),
        (obf({"label": "A", "ext_brainswitch_action": "fly"}), "cannot be 'fly'"),
        (obf({"label": "A", "ext_brainswitch_letters": [None]}), "not text or a number"),
        (obz(top=grid("Tea"))[:-30], "damaged"),
        (obz(top=grid("Tea"), root="../top.obf"), "its first board"),
        (obz(top=grid("Tea"), method=zipfile.ZIP_BZIP2), "unusual way"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_used_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        imported_board(content, "en")


@pytest.mark.parametrize("language", ["en", "de"])
def test_a_board_comes_back_whole_and_follows_the_format_s_rules(language):
    board, phrases = load_board(None, language), {"call": "Come"}
    ending, content = write_obf(board, phrases)
    back = imported_board(content, language)
    assert (ending, back.notes, back.source["phrases"]) == (".obz", [], phrases)
    assert back.board.choices == board.choices

    # These are the checks of the format's own validator.
    archive = zipfile.ZipFile(io.BytesIO(content))
    manifest = json.loads(archive.read("manifest.json"))
    paths = manifest["paths"]["boards"]
    assert manifest["root"] in paths.values()
    assert set(archive.namelist()) == {"manifest.json", *paths.values()}
    for key, path in paths.items():
        page = json.loads(archive.read(path))
        assert (page["format"], page["id"], page["locale"]) == ("open-board-0.1", key, language)
        rows, columns, order = (page["grid"][each] for each in ("rows", "columns", "order"))
        assert [len(row) for row in order] == [columns] * rows
        assert [cell for row in order for cell in row if cell] == [b["id"] for b in page["buttons"]]
        for button in page["buttons"]:
            others = button.keys() - {"id", "label", "vocalization", "load_board"}
            assert all(name.startswith("ext_") for name in others)
            assert button.get("load_board", {"path": path})["path"] in paths.values()


def test_a_board_with_no_groups_is_one_file():
    board = imported_board(obf("Tea"), "en").board
    ending, content = write_obf(board, {})
    assert (ending, imported_board(content, "en").board) == (".obf", board)


def test_a_table_has_every_field_that_is_set():
    item = BoardItem("Tea")
    for each in fields(item):
        object.__setattr__(item, each.name, "set")
    assert item_table(item) == {each.name: "set" for each in fields(item)}


def test_every_button_of_a_published_set_comes_over_or_is_listed():
    path = Path(os.environ.get("BRAINSWITCH_DATA", "none"), "boards/pageset.obz")
    if not path.exists():
        pytest.skip("BRAINSWITCH_DATA has no boards/pageset.obz")
    table, losses = read_obf(path.read_bytes(), "en")
    archive = zipfile.ZipFile(path)
    reached = [
        name
        for name in archive.namelist()
        if name.endswith(".obf") and Path(name).name not in losses[Loss.UNREACHED]
    ]
    buttons = sum(len(json.loads(archive.read(name))["buttons"]) for name in reached)
    kept_anyway = (Loss.UNREACHED, Loss.SHORTENED, Loss.SILENT_LINK, Loss.LANGUAGE)
    listed = sum(len(names) for loss, names in losses.items() if loss not in kept_anyway)
    assert json.dumps(table).count('"label":') + listed == buttons
    checked_board(table, "en")
