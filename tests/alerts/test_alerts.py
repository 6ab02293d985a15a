"""Alerts from the binary in $PIPERIG to real servers."""

import json
import logging
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from servers import PASSWORD, MailServer, WebServer, certificate, free_port

RIG = (Path(__file__).parents[2] / "config/rig.toml").read_text()
KINDS = ["finished", "fracture", "trip", "interrupted", "crack", "low-disk", "long-pause", "alarm"]
PULL = """
name = "Pull"
mount = "support-ring"
step = [{ kind = "ramp", stroke = "200 mm", time = "20 min" }]
[specimen]
id = "P-1"
outer_diameter = "127 mm"
wall = "9.19 mm"
length = "1 m"
grade = "S-135"
"""

# aiosmtpd logs a traceback for each handshake that piperig rightly breaks off.
logging.disable(logging.CRITICAL)


class Alerts(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.self_signed = certificate(self.folder, "lab")
        self.issued = certificate(self.folder, "server", issuer="lab")
        (self.folder / "password").write_text(PASSWORD + "\r\n")

    def serve(self, server):
        self.addCleanup(server.stop)
        return server

    def email(self, port, tls="starttls", to=("a@lab.test",), ca="lab.pem"):
        return f"""
            [alerts.email]
            host = "127.0.0.1"
            port = {port}
            tls = "{tls}"
            ca_file = "{ca}"
            username = "rig"
            password_file = "password"
            from = "Prüfstand <rig@lab.test>"
            to = {json.dumps(to)}
        """

    def piperig(self, alerts, *args, code=0, env=None):
        """Gives all that it printed, which never holds a secret."""
        rig = self.folder / "rig.toml"
        rig.write_text(RIG.replace("/dev/ttyS0", str(self.folder / "port")) + alerts)
        command = [os.environ["PIPERIG"], "--config", rig, "--data", self.folder / "data", *args]
        env = os.environ | (env or {})
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=120, env=env, check=False
        )
        printed = done.stdout + done.stderr
        self.assertEqual(done.returncode, code, printed)
        self.assertNotIn("s3cret", printed)
        return printed

    def test_one_mail_of_each_kind_arrives_over_tls_after_a_login(self):
        for tls in ["starttls", "implicit"]:
            server = self.serve(MailServer(tls, self.issued))
            self.assertIn(
                "a@lab.test: 8 sent", self.piperig(self.email(server.port, tls), "alert-test")
            )
            subjects = [f"RP 5: test of the {kind} alert" for kind in KINDS]
            self.assertEqual([mail["Subject"] for mail in server.mails], subjects)
            self.assertEqual(len({mail["Message-ID"] for mail in server.mails}), 8)
            self.assertEqual(server.mails[0]["From"], "Prüfstand <rig@lab.test>")
            self.assertIn("nothing has happened", server.mails[0].get_content())
            self.assertEqual(server.logins, 8)

    def test_a_self_signed_certificate_is_trusted_if_it_is_the_one_named(self):
        server = self.serve(MailServer("starttls", self.self_signed))
        self.piperig(self.email(server.port), "alert-test", "--kind", "trip")
        self.assertEqual(len(server.mails), 1)

    def test_the_password_goes_to_no_server_with_an_unknown_certificate(self):
        for tls in ["starttls", "implicit"]:
            server = self.serve(MailServer(tls, certificate(self.folder, "other")))
            self.assertIn(
                "`ca_file`", self.piperig(self.email(server.port, tls), "alert-test", code=1)
            )
            self.assertEqual(server.logins, 0)

    def test_the_password_goes_to_no_server_without_starttls(self):
        server = self.serve(MailServer("none", None))
        self.assertIn("STARTTLS", self.piperig(self.email(server.port), "alert-test", code=1))
        self.assertEqual(server.logins, 0)

    def test_a_wrong_password_is_not_repeated_and_a_credential_comes_first(self):
        server = self.serve(MailServer("starttls", self.issued))
        alerts = self.email(server.port)
        (self.folder / "credentials").mkdir()
        (self.folder / "password").rename(self.folder / "credentials/password")
        self.assertIn("cannot read", self.piperig(alerts, "alert-test", code=1))
        (self.folder / "password").write_text("old s3cret")
        self.assertIn("refused the login (535)", self.piperig(alerts, "alert-test", code=1))
        self.piperig(
            alerts, "alert-test", env={"CREDENTIALS_DIRECTORY": f"{self.folder}/credentials"}
        )

    def test_a_dead_address_or_server_costs_the_others_nothing(self):
        server = self.serve(MailServer("starttls", self.issued))
        alerts = self.email(server.port, to=["gone@lab.test", "b@lab.test"])
        alerts += f'[[alerts.webhook]]\nurl = "http://127.0.0.1:{free_port()}/s3cret"'
        gone, other, hook = json.loads(self.piperig(alerts, "alert-test", "--json", code=1))
        self.assertIn("550 no such user", gone["error"])
        self.assertEqual(other, {"recipient": "b@lab.test", "sent": 8, "error": None})
        self.assertIn("refused", hook["error"])

    def test_webhook_and_heartbeat_use_https_with_the_labs_authority(self):
        hook, beat = self.serve(WebServer(self.issued)), self.serve(WebServer(self.issued))
        alerts = f'[[alerts.webhook]]\nurl = "{hook.url}"\n'
        self.assertIn("`ca_file`", self.piperig(alerts, "alert-test", code=1))
        trust = 'ca_file = "lab.pem"\n'
        self.piperig(
            f'{alerts}{trust}[alerts.heartbeat]\nurl = "{beat.url}"\n{trust}', "alert-test"
        )
        self.assertEqual([json.loads(body)["kind"] for body in hook.bodies], KINDS)
        self.assertEqual(len(beat.bodies), 1)

    def pull(self, alerts, *args, code=0):
        (self.folder / "pull.toml").write_text(PULL)
        self.piperig(alerts, "run", self.folder / "pull.toml", "--sim", "--fast", *args, code=code)

    def test_the_mail_of_a_fracture_carries_the_results(self):
        server = self.serve(MailServer("starttls", self.issued))
        self.pull(self.email(server.port))
        [mail] = server.mails
        self.assertIn("RP 5 (simulated): run 1, P-1: fractured", mail["Subject"])
        for phrase in ["SIMULATED RUN", "Rp0.2", "Rm", "Operator"]:
            self.assertIn(phrase, mail.get_content())

    def test_an_alert_that_could_not_be_sent_goes_out_after_the_next_start(self):
        hook = self.serve(WebServer())
        alerts = f'[[alerts.webhook]]\nurl = "{hook.url}"\n'
        hook.status = 503
        self.pull(alerts, "--fault", "30:emergency_stop=true", code=1)
        hook.status = 200
        self.pull(alerts)
        told = [json.loads(body) for body in hook.bodies]
        self.assertEqual([(a["run"], a["kind"]) for a in told], [(1, "trip"), (2, "fracture")])
        self.assertEqual(told[0]["summary"]["cause"], "emergency-stop")
        for file in (self.folder / "data").glob("piperig.db*"):
            self.assertNotIn(b"s3cret", file.read_bytes())

    def test_a_rig_file_without_recipients_is_refused(self):
        self.assertIn("names nobody", self.piperig("", "alert-test", code=2))
