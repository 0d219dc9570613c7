"""Implements `serve --tls-cert` and `--tls-key`."""

import ssl

from rtc_proxy.errors import SetupError


def server_context(certificate: str | None, key: str | None) -> ssl.SSLContext | None:
    """Returns the TLS context, or None without TLS.

    The files are read before anything is loaded or served, so that a mistake in them shows at once.
    """
    if not certificate and not key:
        return None
    if not certificate or not key:
        raise SetupError("--tls-cert and --tls-key go together. If one file holds both, name it twice.")

    def refuse_passphrase() -> str:
        raise SetupError(f"{key} is encrypted. Take its passphrase off with: openssl pkey -in KEY -out NEW")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, refuse_passphrase)
    except OSError as error:
        raise SetupError(
            f"{certificate} and {key} must be a certificate and its private key, both as PEM. {error.strerror}"
        ) from None
    return context
