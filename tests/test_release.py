"""Programs written against a release keep working. Its description is never made again."""

import json
import re

import pytest

from tests.helpers import FIXTURES, ROOT
from tests.public_api import command_line, python_api

RELEASED = json.loads((FIXTURES / "api-0.1.0.json").read_text())
TODAY = python_api()
# None now means "by the input", which gives the released default for what the release took.
CHOSEN_BY_THE_INPUT = {("recog.Decoder", "mode")}


@pytest.mark.parametrize("name", RELEASED["python"])
def test_a_released_name_takes_its_released_arguments(name):
    assert name in TODAY
    before, now = RELEASED["python"][name] or [], TODAY[name] or []
    by_name = {row[0]: row for row in now}
    for position, (argument, kind, default) in enumerate(before):
        assert by_name[argument][1] == kind
        assert kind == "KEYWORD_ONLY" or now[position][0] == argument
        if default != "required" and (name, argument) not in CHOSEN_BY_THE_INPUT:
            assert by_name[argument][2] == default
    added = by_name.keys() - {row[0] for row in before}
    assert [argument for argument in added if by_name[argument][2] == "required"] == []


def test_released_commands_keep_their_flags_and_choices():
    today = command_line()
    for command, flags in RELEASED["commands"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(today[command][flag]), (command, flag)


def test_the_workbench_keeps_its_routes():
    source = (ROOT / "recog/bootstrap/workbench/server.py").read_text()
    assert set(RELEASED["routes"]) <= set(re.findall(r"@app\.(\w+\(\".*\")", source))
