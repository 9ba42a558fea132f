"""recog score"""

import click

import recog
from recog.cli import paths
from recog.errors import RecogError, log
from recog.io.scoring import alignment_lines, closest_wording
from recog.io.transcripts import read_references


@click.command(cls=paths.Command)
@click.argument("reference", type=paths.INPUT)
@click.argument("hypothesis", type=paths.INPUT, default="-")
@click.option("--alignment", is_flag=True, help="Print each utterance's alignment first.")
@click.option("--present", is_flag=True, help="Score only the utterances that HYPOTHESIS has.")
def score(reference: str, hypothesis: str, alignment: bool, present: bool) -> None:
    """Compare two files of `id word word` or trn. HYPOTHESIS defaults to standard input."""
    wanted, heard = read_references(reference), recog.read_transcripts(hypothesis)
    if strangers := [id for id in heard if id not in wanted]:
        raise RecogError(
            f"{hypothesis}: {len(strangers)} ids are not in {reference}, such as {strangers[0]}. "
            "Check that the files belong together, with the reference first."
        )
    if len(heard) < len(wanted) and not present:
        log.warning(
            f"{len(wanted) - len(heard)} utterances have no hypothesis, "
            "and count as deleted; see --present"
        )
    pairs = {
        id: (closest_wording(words, heard.get(id, [])), heard.get(id, []))
        for id, words in wanted.items()
        if id in heard or not present
    }
    for id, pair in pairs.items() if alignment else ():
        click.echo("\n".join([id, *alignment_lines(recog.align_words(*pair)), ""]))
    click.echo(recog.score(pairs.values()))
