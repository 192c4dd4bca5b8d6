import io
import re
import sys
from html.parser import HTMLParser

import pytest

import batchshop as bs
from batchshop.pipeline.result import Progress
from batchshop.report import progress

HOSTILE = "<script>$\\frac{$</script>\x1b[2J"


@pytest.fixture(scope="module")
def result():
    jobs = [{"id": HOSTILE, "family": HOSTILE, "time": 30}]
    return bs.solve(bs.Families(name=HOSTILE, capacity=2, batch_time={HOSTILE: 1}, jobs=jobs))


@pytest.mark.parametrize(("ending", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_a_picture_takes_any_text(folder, result, ending, mark):
    bs.write(result, f"chart.{ending}")
    assert mark in (folder / f"chart.{ending}").read_bytes()[:400]


def test_the_page_is_whole_and_keeps_users_text_as_text(folder, result):
    bs.write(result, "report.html")
    page, tags, parser = (folder / "report.html").read_text(), set(), HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.feed(page)
    assert {"svg", "rect", "title", "table"} <= tags
    assert "script" not in tags
    assert not re.search("https?:", page)


def test_no_control_character_reaches_a_terminal(result):
    assert "\x1b" not in str(result)


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, on_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with progress.status_line() as show:
        show(Progress(1.0, "milp", 110.0, 100.0, compiling=True))
    assert "Compiling" in stream.getvalue()
    assert ("best 110  bound 100  gap 10.00%" in stream.getvalue()) == on_terminal
