"""People's accounts, sessions and API tokens. Only hashes are stored, and several processes may use them at once."""

import hashlib
import hmac
import re
import secrets
import time
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from ondol_gateway.site.fields import quoted, unknown
from ondol_gateway.store.accounts import AccountStore
from ondol_gateway.web.login.role import Role
from ondol_models.errors import InputError

MIN_PASSWORD, MAX_PASSWORD = 10, 256  # characters
SESSION_IDLE_S = 30 * 86400
MAX_SESSIONS = 50  # of one account
_RENEW_S = 86400  # a session's last use is written this seldom, to spare an SD card

_hasher = PasswordHasher()


class User(NamedTuple):
    """Who is asking. The name is None where no account is involved."""

    name: str | None
    role: Role


class SignedIn(NamedTuple):
    """A new session's secret, and the mark by which its browser is known at later sign-ins."""

    user: User
    session: str
    mark: str


def folded(name: str) -> str:
    """A name as it is stored: phones add capitals and spaces."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


class Accounts:
    """The accounts of a data folder. There is no file until the first is added."""

    def __init__(self, data_dir: str | Path, clock: Callable[[], float] = time.time) -> None:
        self._store = AccountStore(Path(data_dir).absolute())
        self.path = self._store.path
        self._clock = clock

    def roles(self) -> dict[str, Role]:
        """Every account, by name."""
        return {name: Role(role) for name, (role, _) in self._store.users().items()}

    def existing(self, name: str) -> str:
        """The stored name of an account. Raises InputError if there is none."""
        if folded(name) not in (roles := self.roles()):
            hint = "" if roles else "there are none yet"
            raise InputError(f"{self.path}: {unknown('account', name, roles, hint)}")
        return folded(name)

    def vacant(self, name: str) -> str:
        """The name as it would be stored. Raises InputError if it is unfit or taken."""
        if _word(name) in self.roles():
            raise InputError(f"{self.path}: there is already an account {quoted(folded(name))}")
        return folded(name)

    def add(self, name: str, role: Role, password: str) -> None:
        """Make an account."""
        self._store.add_user(self.vacant(name), role.value, _hash(password))

    def remove(self, name: str) -> None:
        """End an account, with its sessions and tokens."""
        self._store.remove_user(self.existing(name))

    def set_password(self, name: str, password: str) -> None:
        """Replace a password, which ends the account's sessions."""
        self._store.set_hash(self.existing(name), _hash(password))

    def sign_in(self, name: str, password: str) -> SignedIn | None:
        """A new session, or None. An unknown name takes as long as a wrong password."""
        name, given = folded(name), _password_bytes(password)
        if not (found := self._store.users().get(name)):
            _hasher.hash(given)
            return None
        role, hashed = found
        try:
            _hasher.verify(hashed, given)
        except (VerificationError, InvalidHashError):
            return None
        session = secrets.token_urlsafe(32)
        # The password may have been changed while it was being checked.
        added = self._store.add_session(_digest(session), name, hashed, self._clock(), MAX_SESSIONS)
        return SignedIn(User(name, Role(role)), session, _mark(hashed, secrets.token_hex(8))) if added else None

    def knows_browser(self, name: str, mark: str) -> bool:
        """Whether this mark came from a sign-in with the account's present password."""
        found = self._store.users().get(folded(name))
        return found is not None and hmac.compare_digest(_digest(mark), _digest(_mark(found[1], mark.split(".")[0])))

    def session_user(self, session: str) -> User | None:
        """Whose session this is, if it still runs. Use keeps it running."""
        digest, now = _digest(session), self._clock()
        if not (found := self._store.session(digest)):
            return None
        name, role, used = found
        if now - used > SESSION_IDLE_S:
            return None
        if now - used > _RENEW_S:
            # A full disk must not shut people out of the page that says so.
            with suppress(InputError):
                self._store.renew_session(digest, now)
        return User(name, Role(role))

    def sign_out(self, session: str) -> None:
        """End a session, if there is one."""
        self._store.remove_session(_digest(session))

    def token_labels(self, name: str) -> list[str]:
        """What an account's tokens are called."""
        return self._store.token_labels(folded(name))

    def add_token(self, name: str, label: str) -> str:
        """A new token with the account's role, which cannot be shown again."""
        name, label, token = self.existing(name), _word(label), f"ondol_{secrets.token_hex(32)}"
        if label in self.token_labels(name):
            raise InputError(f"{name} already has a token {quoted(label)}; revoke it first, or choose another label")
        self._store.add_token(_digest(token), name, label)
        return token

    def revoke_token(self, name: str, label: str) -> None:
        """End a token."""
        name = self.existing(name)
        if folded(label) not in (labels := self.token_labels(name)):
            raise InputError(unknown("token", label, labels, "" if labels else f"{name} has none"))
        self._store.remove_token(name, folded(label))

    def token_user(self, token: str) -> User | None:
        """Whose token this is."""
        found = self._store.token(_digest(token))
        return User(found[0], Role(found[1])) if found else None


def _word(text: str) -> str:
    if not re.fullmatch(r"[\w.@+-]{1,64}", folded(text)):
        raise InputError(f"{quoted(text)}: a name has 1 to 64 letters, digits and . @ + - _")
    return folded(text)


def _password_bytes(password: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


def _hash(password: str) -> str:
    if not MIN_PASSWORD <= len(password) <= MAX_PASSWORD:
        raise InputError(f"a password has {MIN_PASSWORD} to {MAX_PASSWORD} characters; a few unrelated words do well")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in password):
        raise InputError("the password holds a control character or is not UTF-8, so a browser could not send it")
    return _hasher.hash(_password_bytes(password))


def _digest(secret: str) -> bytes:
    """These secrets are random and long, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def _mark(hashed: str, nonce: str) -> str:
    return f"{nonce}.{hmac.new(hashed.encode(), _digest(nonce), 'sha256').hexdigest()}"
