"""Programs written against a release keep working. Its description is never made again."""

import json
import re

import pytest

import recog
from tests.helpers import FIXTURES, ROOT
from tests.public_api import command_line, python_api

RELEASES = {
    version: json.loads((FIXTURES / f"api-{version}.json").read_text())
    for version in ("0.1.0", "0.2.0")
}
TODAY = python_api()
# None now means "by the input", which gives the released default wherever that was right.
CHOSEN_BY_THE_INPUT = {
    ("recog.Decoder", "mode"),
    *(
        (f"lattices.{name}", "acoustic_scale")
        for name in ("best_path", "nbest", "prune", "with_posteriors")
    ),
}


@pytest.mark.parametrize(
    ("version", "name"),
    [(v, name) for v, release in RELEASES.items() for name in release["python"]],
)
def test_a_released_name_takes_its_released_arguments(version, name):
    assert name in TODAY
    before, now = RELEASES[version]["python"][name] or [], TODAY[name] or []
    by_name = {row[0]: row for row in now}
    for position, (argument, kind, default) in enumerate(before):
        assert by_name[argument][1] == kind
        assert kind == "KEYWORD_ONLY" or now[position][0] == argument
        if default != "required" and (name, argument) not in CHOSEN_BY_THE_INPUT:
            assert by_name[argument][2] == default
    added = by_name.keys() - {row[0] for row in before}
    assert [argument for argument in added if by_name[argument][2] == "required"] == []


@pytest.mark.parametrize("version", RELEASES)
def test_released_commands_keep_their_flags_and_choices(version):
    today = command_line()
    for command, flags in RELEASES[version]["commands"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(today[command][flag]), (command, flag)


@pytest.mark.parametrize("version", RELEASES)
def test_the_workbench_keeps_its_routes(version):
    source = (ROOT / "recog/bootstrap/workbench/server.py").read_text()
    assert set(RELEASES[version]["routes"]) <= set(re.findall(r"@app\.(\w+\(\".*\")", source))


@pytest.mark.parametrize("name", RELEASES["0.2.0"]["weights"])
def test_a_released_weight_can_be_set_and_read(name):
    value = (0.25,) * 5 if name == "calibration" else 0.25
    layer = recog.PhoneLayer.load("arpabet").with_weights(**{name: value})
    assert getattr(layer.weights, name) == value
