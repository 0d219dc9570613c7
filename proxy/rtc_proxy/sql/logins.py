"""Checks a login against `--read-auth` and `--write-auth`. A token is the password of any user."""

from collections.abc import Sequence

from mysql_mimic.auth import (
    AuthInfo,
    AuthPlugin,
    AuthState,
    Forbidden,
    IdentityProvider,
    NativePasswordAuthPlugin,
    Success,
    User,
)
from mysql_mimic.utils import nonce

from rtc_proxy.settings import Settings

_SCRAMBLE_BYTES = 20


class Logins(IdentityProvider):
    def __init__(self, settings: Settings) -> None:
        self._plugin = _AnyOf(settings.read_auth + settings.write_auth if settings.read_auth else None)

    def get_plugins(self) -> Sequence[AuthPlugin]:
        return [self._plugin]

    async def get_user(self, username: str) -> User:
        """Every name gets as far as its password, so that none can be told from the others."""
        return User(username, auth_plugin=self._plugin.name)


class _AnyOf(NativePasswordAuthPlugin):
    def __init__(self, credentials: Sequence[str] | None) -> None:
        self._credentials = credentials

    async def auth(self, auth_info: AuthInfo | None = None) -> AuthState:
        if auth_info and auth_info.handshake_auth_data:
            challenge = auth_info.handshake_auth_data.rstrip(b"\0")
        else:
            challenge = nonce(_SCRAMBLE_BYTES)
            auth_info = yield challenge + b"\0"
        if self._credentials is None:
            yield Success("")
            return
        shown = [each for each in self._credentials if self._shows(auth_info, challenge, each)]
        yield Success(shown[0]) if shown else Forbidden(f"Access denied for user '{auth_info.username[:100]}'")

    def _shows(self, login: AuthInfo, challenge: bytes, credential: str) -> bool:
        user, colon, password = credential.partition(":")
        secret = password if colon else credential
        if not secret:
            return user == login.username and not login.data
        matches = len(login.data) == _SCRAMBLE_BYTES and self.verify_scramble(
            self.create_auth_string(secret), login.data, challenge
        )
        return matches and (not colon or user == login.username)
