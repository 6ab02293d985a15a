"""Mail and web servers on loopback, and certificates for them."""

import email
import email.policy
import http.server
import socket
import ssl
import subprocess
import threading

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

PASSWORD = "s3cret pässword"


def certificate(folder, name, issuer=None):
    """Writes NAME.pem for 127.0.0.1, and gives a server's context for it."""
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    command += ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
    if issuer:
        command += ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"]
        command += ["-addext", "basicConstraints=CA:FALSE"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / f"{name}.pem", folder / f"{name}.key")
    return context


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class MailServer:
    """Takes mail after a login, for anyone but gone@lab.test."""

    def __init__(self, tls, context):
        self.mails, self.logins, self.port = [], 0, free_port()
        options = {
            "starttls": {"tls_context": context, "require_starttls": True, "auth_required": True},
            "implicit": {"ssl_context": context, "auth_require_tls": False},
            "none": {"auth_require_tls": False},
        }[tls]
        self.controller = Controller(
            self, "127.0.0.1", self.port, ready_timeout=60, authenticator=self.log_in, **options
        )
        self.controller.start()

    def log_in(self, server, session, envelope, mechanism, login):
        self.logins += 1
        if (login.login, login.password) == (b"rig", PASSWORD.encode()):
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 {login.password} is wrong")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address == "gone@lab.test":
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def stop(self):
        self.controller.stop()


class WebServer(http.server.HTTPServer):
    """Answers with `status`, and keeps the bodies that it accepted."""

    def __init__(self, context=None):
        super().__init__(("127.0.0.1", 0), WebHandler)
        if context:
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if context else 'http'}://127.0.0.1:{self.server_port}/s3cret"
        self.status, self.bodies = 200, []
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()


class WebHandler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status = self.server.status
        if status == 200:
            self.server.bodies.append(body)
        self.send_response(status)
        self.end_headers()

    do_GET = do_POST

    def log_message(self, *args):
        pass
