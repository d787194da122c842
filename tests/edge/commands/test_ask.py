"""`brainswitch ask`, as a process, and the switch's end of its socket."""

import contextlib
import select
import subprocess
import tempfile

import pytest

from brainswitch.aac.ask_socket import listen
from brainswitch.web.ask_server import AskServer
from tests.support.command import BRAINSWITCH, brainswitch
from tests.support.live import until
from tests.support.service import EXAMPLE, live_run
from tests.support.talking import Household

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture(autouse=True)
def runtime_folder(monkeypatch):
    """Apart from any other switch on this computer, and short enough for a socket's name."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        monkeypatch.setenv("RUNTIME_DIRECTORY", folder)
        yield folder


def asked(*words, wants, state_dir=None, interrupt=False):
    """The exit status, output and errors of `ask`, in a home with no speaker and no page."""

    def story(home):
        home.page_open, home.answerer.wants, talk = False, wants, home.talk
        yield from home.wait(10)
        with (
            AskServer(state_dir, talk, home.inbox),
            subprocess.Popen([BRAINSWITCH, "ask", *words], **PIPES) as ask,
        ):
            until(lambda: next(home.inbox.take(), None), 60)()
            told = None
            while talk.question:
                if (offer := talk.presenter.offer) and told != (offer.number, offer.phase):
                    told = offer.number, offer.phase
                    assert offer.words[0].text in ask.stderr.readline()
                    if interrupt and offer.number == 1:
                        ask.kill()
                        until(lambda: next(home.inbox.take(), None), 60)()
                        yield from home.until(lambda: not talk.question, 1)
                yield
            results.extend([*ask.communicate(timeout=60), ask.returncode])

    results = []
    home = Household(page=None).live(story)
    return *results, home.events("answer")[0].details["reason"]


def test_it_finds_the_only_switch_and_prints_the_answer():
    output, _, status, _ = asked("--shown", "tea", "--", "-coffee", wants="-coffee")
    assert (output, status) == ("-coffee\n", 0)


def test_silence_prints_no_option(tmp_path):
    state_dir = tmp_path / ("longer than a socket's name" * 5)
    output, _, status, _ = asked(
        "--shown", f"--state-dir={state_dir}", wants=None, state_dir=state_dir
    )
    assert (output, status) == ("no clear answer\n", 0)


def test_offers_in_a_terminal_count_only_if_the_person_is_said_to_see_it():
    output, errors, status, _ = asked(wants="yes")
    assert (output, status) == ("", 1)
    assert "could not be presented. Check the speaker" in errors


def test_a_question_ends_when_its_asker_goes():
    assert asked("--shown", wants="yes", interrupt=True)[-1] == "cancelled"


def test_it_says_so_when_there_is_no_switch_or_more_than_one():
    assert "no switch is running" in brainswitch("ask", status=2).stderr
    with contextlib.ExitStack() as stack:
        listen(None, stack), listen(None, stack)
        assert "2 switches are running" in brainswitch("ask", status=2).stderr


@pytest.mark.parametrize("is_journal", [False, True])
def test_a_real_run_is_found_and_keeps_words_out_of_the_journal(tmp_path, is_journal):
    shell = "export JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/1); " * is_journal + 'exec "$@"'
    command = "sh", "-c", shell, "sh", BRAINSWITCH
    words = EXAMPLE, f"--state-dir={tmp_path}", "--speaker=off"
    with live_run(*words, command=command, stderr=subprocess.PIPE) as (run, events, play):
        refused = brainswitch("ask", "tea", "tea", f"--state-dir={tmp_path}", status=2)
        assert "two options are the same" in refused.stderr
        with subprocess.Popen([BRAINSWITCH, "ask", "tea", "coffee"], **PIPES) as ask:
            for second in range(100):
                play(second, second + 1)
                if select.select([ask.stderr], [], [], 0.2)[0]:
                    break
            run.terminate()
            assert ask.wait(60) == 1
        assert ("coffee" in str(list(events))) != is_journal
        said = run.stderr.read()
    assert "No output is configured" in said
    assert "trained with Doppler, which is not set" in said
