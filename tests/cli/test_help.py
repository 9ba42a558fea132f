import re
import shlex

import click
import pytest

from recog.cli.main import COMMANDS, cli


def command_paths(command=cli, path=()):
    yield path
    context = click.Context(command)
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from command_paths(command.get_command(context, name), (*path, name))


def test_the_first_help_groups_every_command_with_a_whole_sentence(run):
    _, *groups = re.split(r"\n\n(?=[A-Z][\w ,]+:\n  [a-z])", run("--help").stdout)
    rows = [line.split() for group in groups for line in group.splitlines()[1:]]
    assert len(groups) > 3 and [row[0] for row in rows] == list(COMMANDS)
    assert all(row[-1].endswith(".") and not row[-1].endswith("...") for row in rows)


@pytest.mark.parametrize("path", [*command_paths()], ids=" ".join)
def test_each_help_has_an_example_that_its_command_accepts(path, run):
    examples = re.findall(r"(?m)^ {4}recog (.*)", run(*path, "--help").stdout)
    assert examples
    for example in examples:
        command, arguments = cli, shlex.split(example)
        assert tuple(arguments[: len(path)]) == path
        while isinstance(command, click.Group):
            command = command.get_command(click.Context(command), arguments.pop(0))
        command.make_context("recog", arguments)
