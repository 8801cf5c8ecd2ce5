"""A certificate for HTTPS, signed by an authority of the ward's own, which its screens trust."""

import ipaddress
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

CERTIFICATE, KEY, AUTHORITY = "ward.pem", "ward.key", "authority.crt"
_AUTHORITY_KEY = "authority.key"
_LIFETIME = timedelta(days=820)
"""Apple's devices refuse a server's certificate that lasts over 825 days."""
_AUTHORITY_LIFETIME = timedelta(days=20 * 365)
_LOOPBACK = ("localhost", "127.0.0.1")
_HOST_NAME = re.compile(r"(?!-)([a-z0-9-]{1,63}\.)*[a-z][a-z0-9-]{0,62}")

_Name = x509.DNSName | x509.IPAddress


class _Signer(NamedTuple):
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey


def issue_certificate(hosts: Iterable[str], folder: Path) -> bool:
    """Whether the authority is new. One that is there is kept, so that screens go on trusting."""
    names = list(dict.fromkeys(map(_name_of, (*hosts, *_LOOPBACK))))
    folder.mkdir(parents=True, exist_ok=True)
    if is_new := not (folder / AUTHORITY).exists():
        if (folder / KEY).exists():
            raise ValueError(f"{folder / KEY} is not from this command. Choose another --out")
        _write(_new_authority(names), folder / AUTHORITY, folder / _AUTHORITY_KEY)
    authority = _read_authority(folder, names)
    key = ec.generate_private_key(ec.SECP256R1())
    issuer_key = x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.key.public_key())
    certificate = (
        _builder(_subject("IDOS monitor"), authority.certificate.subject, key, _LIFETIME)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=False)
        .add_extension(issuer_key, critical=False)
        .sign(authority.key, hashes.SHA256())
    )
    _write(_Signer(certificate, key), folder / CERTIFICATE, folder / KEY)
    return is_new


def read_certificate(path: Path) -> x509.Certificate:
    """The first one in a PEM file."""
    try:
        return x509.load_pem_x509_certificate(path.read_bytes())
    except ValueError:
        raise ValueError(f"{path} holds no certificate that can be read") from None


def names_in(certificate: x509.Certificate) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return []
    return [str(name.value) for name in names]


def _name_of(host: str) -> _Name:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        name = host.lower().removesuffix(".")
    if len(name) > 253 or not _HOST_NAME.fullmatch(name):
        raise ValueError(
            f"{host!r} is no host name or IP address. Write it as ward.example.org or 10.0.0.5, "
            "without https:// or a port"
        )
    return x509.DNSName(name)


def _as_constraint(name: _Name) -> _Name:
    return (
        name if isinstance(name, x509.DNSName) else x509.IPAddress(ipaddress.ip_network(name.value))
    )


def _new_authority(names: list[_Name]) -> _Signer:
    """It can vouch for these names only, so that its key is no danger to a screen's other sites."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = _subject(f"IDOS authority for {names[0].value}"[:64])
    usage = x509.KeyUsage(
        digital_signature=False,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=True,
        encipher_only=False,
        decipher_only=False,
    )
    certificate = (
        _builder(subject, subject, key, _AUTHORITY_LIFETIME)
        .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
        .add_extension(x509.NameConstraints(map(_as_constraint, names), None), critical=True)
        .add_extension(usage, critical=True)
        .sign(key, hashes.SHA256())
    )
    return _Signer(certificate, key)


def _read_authority(folder: Path, names: list[_Name]) -> _Signer:
    certificate = read_certificate(folder / AUTHORITY)
    anew = "For a new one, which every screen must trust anew, give a new folder as --out"
    try:
        key = serialization.load_pem_private_key((folder / _AUTHORITY_KEY).read_bytes(), None)
        limits = certificate.extensions.get_extension_for_class(x509.NameConstraints).value
        if not isinstance(key, ec.EllipticCurvePrivateKey):
            raise TypeError
    except (FileNotFoundError, ValueError, TypeError, x509.ExtensionNotFound):
        raise ValueError(f"the authority in {folder} cannot be used. {anew}") from None
    for name in names:
        if _as_constraint(name) not in (limits.permitted_subtrees or ()):
            raise ValueError(f"the authority in {folder} was not made for {name.value}. {anew}")
    return _Signer(certificate, key)


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _builder(
    subject: x509.Name, issuer: x509.Name, key: ec.EllipticCurvePrivateKey, lifetime: timedelta
) -> x509.CertificateBuilder:
    begin = datetime.now(UTC) - timedelta(days=1)  # a screen's clock may be behind
    builder = x509.CertificateBuilder(
        issuer, subject, key.public_key(), x509.random_serial_number(), begin, begin + lifetime
    )
    key_id = x509.SubjectKeyIdentifier.from_public_key(key.public_key())
    return builder.add_extension(key_id, critical=False)


def _write(signer: _Signer, certificate_file: Path, key_file: Path) -> None:
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    key_file.touch(mode=0o600)
    key_file.write_bytes(signer.key.private_bytes(pem, pkcs8, serialization.NoEncryption()))
    certificate_file.write_bytes(signer.certificate.public_bytes(pem))
