import logging
import ssl
import sys
from base64 import b64encode

import pytest
import trustme

from idos.monitor.notify.address import Address
from idos.monitor.notify.apprise_sender import AppriseSender
from idos.monitor.notify.http_sender import HttpSender
from idos.monitor.notify.notification import Notification
from idos.monitor.notify.opening import open_senders
from idos.monitor.notify.sender import NotSentError
from tests.serving import free_port

NOTICE = Notification.about_the_ward("test", "low", "Süd", 0)


def test_a_password_becomes_basic_auth_and_reaches_no_log(receiver, caplog):
    caplog.set_level(logging.DEBUG)
    pager = receiver()
    HttpSender(pager.url()).send(NOTICE)
    assert pager.requests == [
        ("/SECRET2?key=SECRET3", f"Basic {b64encode(b'user:SECRET/1').decode()}")
    ]
    assert "SECRET" not in caplog.text


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(307, "307, and redirects are not"), (500, "500"), ("hang", "within"), ("drip", "within")],
)
def test_a_receiver_that_redirects_fails_hangs_or_drips_is_a_failure(receiver, answer, cause):
    pager = receiver(answer)
    with pytest.raises(NotSentError, match=cause):
        HttpSender(pager.url(), 0.3 if cause == "within" else 60).send(NOTICE)
    assert len(pager.requests) <= 1


def test_an_answer_without_end_is_not_read(receiver):
    HttpSender(receiver("endless").url()).send(NOTICE)


def test_a_closed_port_is_named():
    with pytest.raises(NotSentError, match="cannot be reached"):
        HttpSender(f"http://127.0.0.1:{free_port()}/").send(NOTICE)


def test_https_needs_a_certificate_that_the_machine_trusts(receiver, monkeypatch):
    authority, tls, pager = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), receiver()
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    pager.socket = tls.wrap_socket(pager.socket, server_side=True)
    with pytest.raises(NotSentError, match="certificate is not trusted"):
        HttpSender(pager.url("https")).send(NOTICE)
    with authority.cert_pem.tempfile() as trusted:
        monkeypatch.setenv("SSL_CERT_FILE", trusted)
        HttpSender(pager.url("https")).send(NOTICE)
    assert len(pager.taken) == 1


def test_apprise_follows_no_redirect_and_survives_a_receiver_that_drips(receiver, capfd):
    pager = receiver(307)
    sender = AppriseSender(pager.url("json") + "&redirect=yes&optional=yes&retry=2")
    try:
        with pytest.raises(NotSentError):
            sender.send(NOTICE)
        assert len(pager.requests) == 1
        pager.answer, sender.patience_s = "drip", 0.3
        with pytest.raises(NotSentError, match="within"):
            sender.send(NOTICE)
        pager.answer, sender.patience_s = 200, 60
        sender.send(NOTICE)
    finally:
        sender.close()
    assert [body["message"] for body in pager.taken] == ["Süd"]
    assert capfd.readouterr() == ("", "")


def test_a_url_that_apprise_cannot_use_is_refused_without_its_secrets(monkeypatch):
    addresses = [Address(url="http://127.0.0.1/"), Address(url="nosuch://SECRET/SECRET")]
    with pytest.raises(ValueError, match=r"address 2 \(nosuch\): Apprise does not understand"):
        open_senders(addresses)
    monkeypatch.setitem(sys.modules, "apprise", None)
    with pytest.raises(ValueError, match=r"needs Apprise: pip install '.\[notify\]'"):
        open_senders(addresses)
