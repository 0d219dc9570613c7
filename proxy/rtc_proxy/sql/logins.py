"""Checks a login against `--read-auth` and `--write-auth`. A token is the password of any user.

Both authentication methods are challenges: the client sends a hash of its password and the server's nonce. The
proxy knows each password, so `caching_sha2_password` always takes its fast path, and needs neither TLS nor an
RSA key.
"""

import hashlib
import hmac
import secrets
import string
from typing import NamedTuple

from mysql_mimic import packets
from mysql_mimic.charset import CharacterSet

from rtc_proxy.settings import Settings
from rtc_proxy.sql.stream import Stream

FIRST_METHOD = "caching_sha2_password"
"""The greeting names this authentication method, because MySQL 9's clients have no other."""
_OLD_METHOD = "mysql_native_password"
_NONCE_BYTES = 20
_QUICK_PATH_SUCCEEDED = b"\x03"


class Proof(NamedTuple):
    user: str
    method: str | None
    nonce: bytes
    scramble: bytes


def new_nonce() -> bytes:
    """Returns a nonce of letters and digits only, because some clients read it as a string."""
    return "".join(secrets.choice(string.ascii_letters + string.digits) for _ in range(_NONCE_BYTES)).encode()


class Logins:
    def __init__(self, settings: Settings) -> None:
        self._credentials = settings.read_auth + settings.write_auth if settings.read_auth else None

    async def check(self, proof: Proof, stream: Stream) -> str | None:
        """Returns the credential that the client proved, "" if none is needed, or None to deny access."""
        # A client that prefers another method than the greeting's names it, and waits to be asked again.
        if proof.method not in (None, FIRST_METHOD) and (proof.method != _OLD_METHOD or not proof.scramble):
            method, nonce = _OLD_METHOD if proof.method == _OLD_METHOD else FIRST_METHOD, new_nonce()
            await stream.write(packets.make_auth_switch_request(CharacterSet.utf8mb4, method, nonce + b"\0"))
            proof = Proof(proof.user, method, nonce, await stream.read())
        if self._credentials is None:
            shown = [""]
        else:
            shown = [credential for credential in self._credentials if _proves(proof, credential)]
        if shown and proof.method == FIRST_METHOD and proof.scramble.strip(b"\0"):
            await stream.write(packets.make_auth_more_data(_QUICK_PATH_SUCCEEDED))
        return shown[0] if shown else None


def _proves(proof: Proof, credential: str) -> bool:
    user, colon, password = credential.partition(":")
    secret = (password if colon else credential).encode()
    if not secret:
        return user == proof.user and not proof.scramble.strip(b"\0")
    if proof.method == FIRST_METHOD:
        once = hashlib.sha256(secret).digest()
        mask = hashlib.sha256(hashlib.sha256(once).digest() + proof.nonce).digest()
    else:
        once = hashlib.sha1(secret).digest()
        mask = hashlib.sha1(proof.nonce + hashlib.sha1(once).digest()).digest()
    expected = bytes(x ^ y for x, y in zip(once, mask, strict=True))
    return hmac.compare_digest(expected, proof.scramble) and (not colon or user == proof.user)
