"""The workbench's web server. It answers this machine's own page and nothing else."""

import logging
import socket
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.serving import BaseWSGIServer, make_server

from recog.bootstrap.workbench import finder, speech
from recog.bootstrap.workbench.bench import Bench
from recog.bootstrap.workbench.export import lexicon_lines
from recog.bootstrap.workbench.recordings import stretch_as_wav
from recog.bootstrap.workbench.verdicts import Verdict
from recog.errors import RecogError
from recog.letters.answers import check_length
from recog.phones.features import Alphabet
from recog.phones.words import normal_spelling

LOOPBACK = "127.0.0.1"

_ROWS_SHOWN = 200
_TEXTS = "word", "phonemes", "morphs", "row"
_KINDS = {str: "a string", list: "a list of strings", bool: "true or false", int: "a whole number"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def create_app(bench: Bench) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 100_000

    def posted(name: str, kind: type, default: Any) -> Any:
        body = request.get_json()  # Another site's form cannot send JSON.
        if isinstance(body, dict) and name not in body:
            return default
        value: Any = body[name] if isinstance(body, dict) else None
        items = value if isinstance(value, list) else ()
        if type(value) is not kind or not all(isinstance(item, str) for item in items):
            raise RecogError(f"Send an object whose {name} is {_KINDS[kind]}.")
        return value

    def posted_verdict() -> Verdict:
        word, phonemes, morphs, row = (posted(name, str, "") for name in _TEXTS)
        others, is_rejected = posted("others", list, ()), posted("is_rejected", bool, False)
        return Verdict(word, phonemes, morphs, tuple(others), row, is_rejected)

    def offer(word: str | None = None, **more: Any) -> Response:
        return jsonify(bench.offer(word) | {"can_speak": speech.can_speak(), **more})

    @app.before_request
    def refuse_strangers() -> None:
        port = request.environ["SERVER_PORT"]
        hosts = [name + f":{port}" * (port != "80") for name in (LOOPBACK, "localhost")]
        origin, site = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
        is_foreign = site in ("cross-site", "same-site") and request.path != "/"
        if (
            request.headers.get("Host") not in hosts
            or origin not in (None, f"http://{request.host}")
            or is_foreign
        ):
            abort(403, "The workbench answers only its own page, on this machine.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(RecogError)
    def explain(error: RecogError) -> Any:
        return jsonify(error=str(error)), 400

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/api/offer")
    def next_word() -> Response:
        with bench.lock:
            return offer(request.args.get("word"))

    @app.get("/api/proposals")
    def proposals() -> Response:
        """For another spelling of a row."""
        word = check_length(normal_spelling(request.args.get("word", "")))
        with bench.lock:
            row = bench.rows.get(request.args.get("row", ""))
            return jsonify(proposals=bench.proposals(word, (), row))

    @app.post("/api/inspect")
    def inspect() -> Response:
        verdict = posted_verdict()
        with bench.lock:
            return jsonify(bench.inspect(verdict))

    @app.post("/api/verdict")
    def decide() -> Any:
        """If the caller sends the new phonemes that it has `confirmed`, no others may enter."""
        verdict, confirmed = posted_verdict(), posted("confirmed", list, None)
        with bench.lock:
            if confirmed is not None and bench.has_phonemes:
                new = bench.new_phonemes(verdict.checked())
                if not set(new) <= set(confirmed):
                    return jsonify(error=f"No word has {' '.join(new)} yet.", new_phonemes=new), 409
            is_whole = posted("others", list, None) is not None
            bench.decide(verdict if is_whole else bench.with_others_kept(verdict))
            return offer()

    @app.post("/api/undo")
    def undo() -> Response:
        number = posted("id", int, None)
        with bench.lock:
            verdict = bench.undo(number)
            return offer(verdict.item, undone=verdict._asdict())

    @app.get("/api/search")
    def search() -> Response:
        with bench.lock:
            rows = list(bench.searchable())
        query = (request.args.get(name, "") for name in ("field", "way", "query"))
        rows = finder.find(rows, *query)
        return jsonify(count=len(rows), rows=rows[:_ROWS_SHOWN])

    @app.get("/api/<any(skipped, rejected):kind>")
    def set_aside(kind: str) -> Response:
        with bench.lock:
            rows = bench.set_aside(rejected=kind == "rejected")
        return jsonify(count=len(rows), rows=rows)

    @app.get("/api/heard")
    def heard() -> Response:
        row, number = bench.rows.get(request.args.get("row", "")), request.args.get("place", 0, int)
        if not row or number not in range(len(row.where)):
            raise RecogError("The table has no such place. Load the page again.")
        sound = stretch_as_wav(row.where[number], with_sentence="sentence" in request.args)
        return Response(sound, mimetype="audio/wav")

    @app.get("/api/speak")
    def speak() -> Response:
        phonemes = request.args.get("phonemes", "").split()[:100]
        with bench.lock:
            alphabet = Alphabet([*bench.knowledge.phonemes, *phonemes])
        return Response(speech.spoken(phonemes, alphabet), mimetype="audio/wav")

    @app.get("/lexicon.dict")
    def export() -> Response:
        with bench.lock:
            text = "".join(f"{line}\n" for line in lexicon_lines(bench.entries))
        return Response(text, mimetype="text/plain", headers={"Content-Disposition": "attachment"})

    return app


def listening(bench: Bench, port: int) -> BaseWSGIServer:
    """Port 0 takes any free one."""
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    try:
        with socket.create_server((LOOPBACK, port)) as listener:
            own_port = listener.getsockname()[1]
            return make_server(
                LOOPBACK, own_port, create_app(bench), threaded=True, fd=listener.fileno()
            )
    except OSError as error:
        raise RecogError(
            f"cannot listen on port {port}: {error.strerror}. Choose another --port."
        ) from None
