import pytest

from brainswitch import Event, InputError
from brainswitch.decoder.selection.command import CommandEvent, EngineCommand, without_words


@pytest.mark.parametrize(
    ("options", "say_s", "message"),
    [
        (("yes",), (), "from 2 to 64"),
        (("yes", " "), (), "empty"),
        (("yes", 1), (), "not text"),
        (("yes", "yes"), (), "the same"),
        (("yes", "no"), (1.0,), "to say"),
        (("yes", "no"), (1.0, float("nan")), "to say"),
    ],
)
def test_a_bad_question_is_refused(options, say_s, message):
    with pytest.raises(InputError, match=message):
        EngineCommand("ask", options, say_s)


def test_a_request_comes_back_from_its_json():
    request = EngineCommand("ask", ("sí", '"no"'), (0.5, 0.75))
    assert EngineCommand.from_json(request.to_json()) == request


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"action": "x", "options": [], "say_s": []}'])
def test_a_damaged_request_is_refused(text):
    with pytest.raises(InputError):
        EngineCommand.from_json(text)


@pytest.mark.parametrize(
    "event",
    [
        CommandEvent.of(0, EngineCommand("ask", ("no", "secret"))),
        Event("offer", 0, {"options": ["secret"], "indices": [1], "purpose": "question"}),
        Event("answer", 0, {"option": "secret", "index": 1}),
    ],
)
def test_words_give_way_to_numbers(event):
    assert "secret" in str(event)
    assert "secret" not in repr(without_words(event))
    assert "#2" in without_words(event).to_json()


@pytest.mark.parametrize("say_s", [(), (1.0, 1.0), (-1.0,), (31.0,), (float("nan"),)])
def test_a_bad_prompt_time_is_refused(say_s):
    with pytest.raises(InputError, match="to say"):
        EngineCommand("prompt_time", say_s=say_s)
