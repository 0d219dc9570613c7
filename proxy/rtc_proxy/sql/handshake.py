"""The start of a connection: the server's greeting, the switch to TLS, and the client's answer."""

from ssl import SSLContext

from mysql_mimic import packets
from mysql_mimic.constants import DEFAULT_SERVER_CAPABILITIES
from mysql_mimic.types import Capabilities, ServerStatus

from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.logins import FIRST_METHOD
from rtc_proxy.sql.stream import Stream
from rtc_proxy.sql.variables import Variables

_CAPABILITIES = (
    DEFAULT_SERVER_CAPABILITIES & ~Capabilities.CLIENT_QUERY_ATTRIBUTES
    | Capabilities.CLIENT_LONG_FLAG
    | Capabilities.CLIENT_TRANSACTIONS
    | Capabilities.CLIENT_COMPRESS
)


async def greet(
    stream: Stream, tls: SSLContext | None, variables: Variables, connection_id: int, nonce: bytes
) -> packets.HandshakeResponse41:
    """Greets a client, and returns its capabilities and its login, which is still to be checked."""
    offered = _CAPABILITIES | Capabilities.CLIENT_SSL if tls else _CAPABILITIES
    greeting = packets.make_handshake_v10(
        capabilities=offered,
        server_charset=variables.charset("results")[0],
        server_version=variables.get("version"),
        connection_id=connection_id,
        auth_data=nonce + b"\0",
        status_flags=ServerStatus.SERVER_STATUS_AUTOCOMMIT,
        auth_plugin_name=FIRST_METHOD,
    )
    await stream.write(greeting)
    data = await stream.read()
    asked = int.from_bytes(data[:4], "little")
    if tls:
        if not asked & Capabilities.CLIENT_SSL:
            raise SqlError(Code.NEEDS_TLS, "This server takes only connections with TLS. Turn on SSL.")
        await stream.start_tls(tls)
        variables.set("have_ssl", "YES", force=True)
        data = await stream.read()
    answer = packets.parse_handshake_response(offered, data)
    if isinstance(answer, packets.SSLRequest):
        raise SqlError(Code.OTHER, "This server has no TLS. It needs --tls-cert and --tls-key for that.")
    if asked & Capabilities.CLIENT_ZSTD_COMPRESSION_ALGORITHM and not asked & Capabilities.CLIENT_COMPRESS:
        raise SqlError(Code.UNSUPPORTED, "This server compresses with zlib, and not with zstd.")
    return answer
