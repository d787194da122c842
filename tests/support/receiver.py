"""An HTTP server on loopback that takes notifications, as a webhook or an ntfy server does."""

import json
import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "s3cret-topic"


class Receiver:
    """`url` and `ntfy_url` are its addresses. It answers with `status` once `open` is set."""

    def __init__(self):
        self.status, self.messages, self.open = 200, queue.SimpleQueue(), threading.Event()
        self.open.set()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                status = receiver.status
                receiver.messages.put({**message, "headers": dict(self.headers)})
                receiver.open.wait(60)
                self.send_response(status)
                self.send_header("Location", "/elsewhere")
                self.send_header("Content-Length", "0")
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        self.url = f"json://127.0.0.1:{self.port}/{SECRET}"
        self.ntfy_url = f"ntfy://127.0.0.1:{self.port}/{SECRET}?mode=private"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.open.set()
        self._server.shutdown()
        self._server.server_close()

    def next(self):
        """The next message, which has a "title" and a "message"."""
        return self.messages.get(timeout=60)
