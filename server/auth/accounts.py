"""Accounts, tokens and logins. Only hashes of passwords and secrets are stored."""

import hashlib
import secrets
import shlex
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from ...monitor.clock import steady
from ...monitor.names import check_name
from ...monitor.storage.rows.database import ACCOUNTS_FILE, Schema, StoreError, open_existing
from .roles import Grant, Person, Role

SCHEMA = Schema(
    version=1,
    tables={
        "user": "name TEXT PRIMARY KEY COLLATE NOCASE, role TEXT, password_hash TEXT",
        "token": "name TEXT PRIMARY KEY COLLATE NOCASE, secret_hash TEXT UNIQUE, created TEXT",
        "login": "secret_hash TEXT PRIMARY KEY, user TEXT COLLATE NOCASE, used REAL",
    },
)
_GRANT_TABLE = "token_grant (secret_hash TEXT, may TEXT, PRIMARY KEY (secret_hash, may))"
"""Made when it is first needed. Earlier releases ignore it, so there every token only reads."""
_REMOVED_TABLE = "removed_user (name TEXT)"
IDLE_SECONDS = 24 * 3600
MIN_PASSWORD, MAX_PASSWORD = 8, 256
_RENEW_SECONDS = 600
_HASHER = PasswordHasher()


class Token(NamedTuple):
    name: str
    created: str
    may: list[str]


class Credentials(NamedTuple):
    """All that is needed to tell who is asking, as the file had it at one moment."""

    needs_login: bool
    """From the first account on, also when the last has been removed."""
    tokens: dict[str, Person]
    logins: dict[str, tuple[Person, float]]

    def by_token(self, secret: str) -> Person | None:
        return self.tokens.get(_digest(secret))

    def by_login(self, secret: str) -> tuple[Person | None, bool]:
        """Also whether it should be renewed: it lasts for as long as it is used, and a day more."""
        person, used = self.logins.get(_digest(secret), (None, 0))
        if steady() - used > IDLE_SECONDS:
            return None, False
        return person, steady() - used > _RENEW_SECONDS


class Accounts:
    """Each call opens the file, so what `idos user` changes holds at once in a running server."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / ACCOUNTS_FILE

    def users(self) -> list[tuple[str, Role]]:
        return self._read("SELECT name, role FROM user ORDER BY name")

    def add_user(self, name: str, role: Role, password: str) -> None:
        row = check_name(name, "an account"), role, _password_hash(password)
        with self._writing(mending=True) as db:
            if not db.execute("INSERT OR IGNORE INTO user VALUES (?, ?, ?)", row).rowcount:
                raise ValueError(f"there is already an account {name!r}")

    def set_password(self, name: str, password: str) -> None:
        row = _password_hash(password), name
        with self._changing_user(name) as db:
            db.execute("UPDATE user SET password_hash = ? WHERE name = ?", row)

    def remove_user(self, name: str) -> None:
        with self._changing_user(name) as db:
            db.execute("DELETE FROM user WHERE name = ?", [name])
            db.execute(f"CREATE TABLE IF NOT EXISTS {_REMOVED_TABLE}")
            db.execute("INSERT INTO removed_user VALUES (?)", [name])

    def tokens(self) -> list[Token]:
        return list(self._tokens_by_digest().values())

    def create_token(self, name: str, may: Collection[Grant] = ()) -> str:
        secret, created = (
            f"idos_{secrets.token_urlsafe(32)}",
            f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}",
        )
        row = check_name(name, "a token"), _digest(secret), created
        with self._writing() as db:
            if not db.execute("INSERT OR IGNORE INTO token VALUES (?, ?, ?)", row).rowcount:
                raise ValueError(f"there is already a token {name!r}. Revoke it first")
            for grant in set(may):
                db.execute(f"CREATE TABLE IF NOT EXISTS {_GRANT_TABLE}")
                db.execute("INSERT INTO token_grant VALUES (?, ?)", (_digest(secret), grant))
        return secret

    def revoke_token(self, name: str) -> None:
        with self._writing() as db:
            if not db.execute("DELETE FROM token WHERE name = ?", [name]).rowcount:
                raise ValueError(f"there is no token {name!r}")

    def credentials(self) -> Credentials:
        logins = self._read(
            "SELECT secret_hash, name, role, used FROM login JOIN user ON user = name"
        )
        return Credentials(
            needs_login=bool(self.users()) or self._has_table("removed_user"),
            tokens={
                digest: Person.with_role(token.name, "researcher", token.may)
                for digest, token in self._tokens_by_digest().items()
            },
            logins={
                digest: (Person.with_role(name, role), used) for digest, name, role, used in logins
            },
        )

    def log_in(self, name: str, password: str) -> str | None:
        """The secret of a new login, if the password is right."""
        rows = self._read("SELECT name, password_hash FROM user WHERE name = ?", name)
        try:
            # An unknown name takes as long as a wrong password, and so gives nothing away.
            _HASHER.verify(rows[0][1] if rows else _decoy_hash(), password)
        except (VerificationError, InvalidHashError):
            return None
        secret = secrets.token_urlsafe(32)
        with self._writing() as db:
            db.execute("DELETE FROM login WHERE used < ?", [steady() - IDLE_SECONDS])
            db.execute(
                "INSERT INTO login VALUES (?, ?, ?)", (_digest(secret), rows[0][0], steady())
            )
        return secret

    def renew_login(self, secret: str) -> None:
        with self._writing() as db:
            db.execute(
                "UPDATE login SET used = ? WHERE secret_hash = ?", (steady(), _digest(secret))
            )

    def log_out(self, secret: str) -> None:
        if self.path.exists():
            with self._writing() as db:
                db.execute("DELETE FROM login WHERE secret_hash = ?", [_digest(secret)])

    def _tokens_by_digest(self) -> dict[str, Token]:
        rows = self._read("SELECT secret_hash, name, created FROM token ORDER BY name")
        tokens = {digest: Token(name, created, []) for digest, name, created in rows}
        if tokens and self._has_table("token_grant"):
            for digest, grant in self._read("SELECT secret_hash, may FROM token_grant ORDER BY 2"):
                if digest in tokens:
                    tokens[digest].may.append(grant)
        return tokens

    @contextmanager
    def _changing_user(self, name: str) -> Iterator[sqlite3.Connection]:
        with self._writing() as db:
            if not db.execute("SELECT 1 FROM user WHERE name = ?", [name]).fetchone():
                raise ValueError(f"there is no account {name!r} in {self.path.parent}")
            db.execute("DELETE FROM login WHERE user = ?", [name])
            yield db

    def _has_table(self, name: str) -> bool:
        return bool(self._read("SELECT 1 FROM sqlite_master WHERE name = ?", name))

    def _read(self, sql: str, *values: str) -> list[tuple]:
        if not self.path.exists():
            return []
        with self._open() as db:
            self._check_tables(db)
            return db.execute(sql, values).fetchall()

    @contextmanager
    def _writing(self, *, mending: bool = False) -> Iterator[sqlite3.Connection]:
        """Only a new account may mend an empty file, since one without any asks for no login."""
        with self._open(create=True) as db, db:
            db.execute("BEGIN IMMEDIATE")
            if mending:
                SCHEMA.check(db)
                SCHEMA.add_missing_tables(db)
            self._check_tables(db)
            yield db

    def _check_tables(self, db: sqlite3.Connection) -> None:
        version = SCHEMA.check(db)
        tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
        if not version or not tables.issuperset(SCHEMA.tables):
            raise StoreError(
                "it is empty or lacks a table, so accounts may have been lost. Restore it from a "
                "backup, or make an account: idos user add NAME --role admin "
                f"--data-dir {shlex.quote(str(self.path.parent))}"
            )

    @contextmanager
    def _open(self, *, create: bool = False) -> Iterator[sqlite3.Connection]:
        try:
            if create and not self.path.exists():
                self._create()
            with closing(open_existing(self.path)) as db:
                yield db
        except (sqlite3.Error, OSError, StoreError) as error:
            raise StoreError(f"{self.path.name} cannot be used: {error}") from None

    def _create(self) -> None:
        """Under another name at first, so that no failure leaves an empty file."""
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial = self.path.with_suffix(f".{secrets.token_hex(4)}.partial")
        try:
            partial.touch(mode=0o600)
            with closing(sqlite3.connect(partial)) as db:
                SCHEMA.create(db)
            if not self.path.exists():
                partial.rename(self.path)
        finally:
            partial.unlink(missing_ok=True)


def _password_hash(password: str) -> str:
    if not MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
        raise ValueError(f"a password has {MIN_PASSWORD} to {MAX_PASSWORD} characters")
    return _HASHER.hash(password)


@cache
def _decoy_hash() -> str:
    return _HASHER.hash(secrets.token_hex())


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
