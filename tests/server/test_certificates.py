import ssl

import pytest

from idos.server import certificates
from idos.server.certificates import AUTHORITY, CERTIFICATE, KEY, issue_certificate
from idos.server.listening import check_tls


def shake_hands(folder, trusted, host):
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(folder / CERTIFICATE, folder / KEY)
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = ssl.create_default_context(cadata=trusted).wrap_bio(down, up, server_hostname=host)
    for end in (client, server.wrap_bio(up, down, server_side=True)):
        with pytest.raises(ssl.SSLWantReadError):
            end.do_handshake()
    client.do_handshake()


def test_screens_go_on_trusting_a_renewed_certificate(tmp_path):
    assert issue_certificate(["Ward.Example.org", "10.0.0.5", "fd00::5"], tmp_path)
    trusted, first = ((tmp_path / name).read_text() for name in (AUTHORITY, CERTIFICATE))
    assert not issue_certificate(["ward.example.org", "10.0.0.5"], tmp_path)
    assert (tmp_path / CERTIFICATE).read_text() != first
    for host in ("ward.example.org", "10.0.0.5", "localhost"):
        shake_hands(tmp_path, trusted, host)
    assert {path.stat().st_mode & 0o077 for path in tmp_path.glob("*.key")} == {0}


def test_the_authority_cannot_vouch_for_another_site(tmp_path, monkeypatch):
    issue_certificate(["ward.example.org"], tmp_path)
    with pytest.raises(ValueError, match=r"not made for bank\.example\.org"):
        issue_certificate(["bank.example.org"], tmp_path)
    read = certificates._read_authority
    monkeypatch.setattr(certificates, "_read_authority", lambda folder, _: read(folder, []))
    issue_certificate(["bank.example.org"], tmp_path)
    with pytest.raises(ssl.SSLCertVerificationError, match="permitted subtree"):
        shake_hands(tmp_path, (tmp_path / AUTHORITY).read_text(), "bank.example.org")


@pytest.mark.parametrize("host", ["https://ward", "ward:8443", "*.example.org", "10.0.0.256", ""])
def test_what_is_no_host_is_refused(tmp_path, host):
    with pytest.raises(ValueError, match="no host name or IP address"):
        issue_certificate([host], tmp_path)


def test_a_hospitals_key_is_not_overwritten_and_a_missing_file_is_named(tmp_path):
    (tmp_path / KEY).write_text("theirs")
    with pytest.raises(ValueError, match="not from this command"):
        issue_certificate(["ward"], tmp_path)
    assert (tmp_path / KEY).read_text() == "theirs"
    with pytest.raises(ValueError, match=r"none\.pem .* --tls-cert"):
        check_tls(tmp_path / "none.pem", None)
