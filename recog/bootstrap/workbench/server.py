"""The workbench's web server. It answers this machine's own page and nothing else."""

import logging
import socket
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.serving import BaseWSGIServer, make_server

from recog.bootstrap.workbench import finder, speech
from recog.bootstrap.workbench.bench import Bench
from recog.bootstrap.workbench.store import Verdict
from recog.errors import RecogError
from recog.phones.features import Alphabet

LOOPBACK = "127.0.0.1"

_ROWS_SHOWN = 200
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def create_app(bench: Bench) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = 100_000

    def posted() -> Verdict:
        body = request.get_json()  # Another site's form cannot send JSON.
        fields = (
            [body.get(name, "") for name in Verdict._fields] if isinstance(body, dict) else [None]
        )
        if not all(isinstance(field, str) for field in fields):
            raise RecogError("Send an object with the strings word, phonemes and morphs.")
        return Verdict(*map(str, fields))

    def offer(word: str | None = None) -> Response:
        return jsonify(bench.offer(word) | {"can_speak": speech.can_speak()})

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

    @app.post("/api/inspect")
    def inspect() -> Response:
        verdict = posted()
        with bench.lock:
            return jsonify(bench.inspect(verdict))

    @app.post("/api/verdict")
    def decide() -> Response:
        verdict = posted()
        with bench.lock:
            bench.decide(verdict)
            return offer()

    @app.post("/api/undo")
    def undo() -> Response:
        posted()
        with bench.lock:
            return offer(bench.undo())

    @app.get("/api/search")
    def search() -> Response:
        with bench.lock:
            rows = list(bench.rows())
        found = finder.find(
            rows, *(request.args.get(name, "") for name in ("field", "way", "query"))
        )
        return jsonify(count=len(found), rows=found[:_ROWS_SHOWN])

    @app.get("/api/speak")
    def speak() -> Response:
        phonemes = request.args.get("phonemes", "").split()[:100]
        with bench.lock:
            alphabet = Alphabet([*bench.knowledge.phonemes, *phonemes])
        return Response(speech.spoken(phonemes, alphabet), mimetype="audio/wav")

    @app.get("/lexicon.dict")
    def export() -> Response:
        with bench.lock:
            text = "".join(f"{entry.line()}\n" for entry in bench.entries())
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
