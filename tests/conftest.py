import os
import tempfile

import pytest
from click.testing import CliRunner
from hypothesis import settings

import recog
from recog.cli.main import cli
from tests.helpers import LEXICON, MORPH_EXAMPLES, SENTENCES, write

# A cache of the suite's own, so that it neither reads nor fills the user's. Workers inherit it.
if "PYTEST_XDIST_WORKER" not in os.environ:
    _cache = tempfile.TemporaryDirectory()
    os.environ["RECOG_CACHE"] = _cache.name

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def tiny_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny")
    return recog.Model.train(
        write(folder, "lexicon", LEXICON), text=write(folder, "text", SENTENCES)
    )


@pytest.fixture(scope="session")
def small_model(tmp_path_factory):
    """The folder of a model with prefixes, inflections and a compound."""
    folder = tmp_path_factory.mktemp("small") / "model"
    recog.Model.train(MORPH_EXAMPLES / "lexicon.dict").save(folder)
    return folder


@pytest.fixture(scope="session")
def morph_ngram(small_model):
    path = small_model.with_name("morphs.arpa")
    recog.train_ngram(MORPH_EXAMPLES / "text.txt", path, order=4, unit="morphs", model=small_model)
    return path


@pytest.fixture(scope="session")
def english():
    return recog.Model.load()


@pytest.fixture(scope="session")
def open_decoder():
    return recog.Decoder(mode="open")


@pytest.fixture
def run():
    """Run a command in this process. Any exception but an exit is a failure of the test."""

    def invoke(*arguments, stdin=None):
        return CliRunner().invoke(cli, list(map(str, arguments)), stdin, catch_exceptions=False)

    return invoke
