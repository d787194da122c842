import re

import pytest

from brainswitch import InputError
from brainswitch_host.methods.recipes import BUILT_IN, load_recipe

ADJUSTED = """base = "fbcsp-envelope"
doppler = false
[eeg]
classifier = "LDA"
features.csp.bands_hz = [[8, 30]]
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    return load_recipe(tmp_path / "mine.toml")


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_recipe_can_be_the_base_of_a_file(tmp_path, name):
    assert load(tmp_path, f'base = "{name}"').branches == load_recipe(name).branches


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_adjusts_its_base(tmp_path, encoding):
    recipe = load(tmp_path, ADJUSTED.replace("\n", "\r\n"), encoding)
    assert list(recipe.branches) == ["eeg"]
    eeg = recipe.branches["eeg"]
    assert (eeg.classifier, eeg.features["csp"].bands_hz) == ("lda", ((8, 30),))
    assert eeg.features["csp"].pairs == (1, 2, 3, 4, 5, 6, 7, 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('fuson = "joint"', "Did you mean 'fusion'?"),
        ('fusion = "join"', "Did you mean 'joint'?"),
        ('base = "psd_nirs"', "Did you mean 'psd-nirs'?"),
        ('eeg.clasifier = "svm"', "Did you mean 'classifier'?"),
        ("eeg.features.cps = {}", "Did you mean 'csp'?"),
        ("eeg.features.tangent.windows = 3", "Did you mean 'window_s'?"),
        ('eeg.features.tangent.window_s = "3"', "Make it a number"),
        ("eeg.features.tangent.bands_hz = [[30, 8]]", "[low, high]"),
        ("eeg.features.tangent = false", "at least one feature set"),
        ("eeg = 3", "must be a table"),
        ("trigger.dwell_s = 0,5", "a point in decimals"),
    ],
)
def test_a_mistake_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{re.escape(message)}"):
        load(tmp_path, text)


def test_the_released_key_most_points_is_still_read(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('base = "rqa-nirs"\neeg.features.recurrence.most_points = 256')
    assert load_recipe(path).branches["eeg"].features["recurrence"].most_points == 256
