"""Asks Redis Sentinel which server is the primary."""

import re
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, Sentinel

_PORT = 26379
_TIMEOUT_SECONDS = 0.5  # for each, so that a silent one leaves time for the others


def names_sentinels(url: str) -> bool:
    return url.partition("://")[0].endswith("+sentinel")


class Sentinels:
    """Reads `redis+sentinel://USER:PASSWORD@HOST:PORT,HOST:PORT/NAME/DB?sentinel_password=…`, or raises ValueError."""

    def __init__(self, url: str) -> None:
        found = re.fullmatch(r"(rediss?)\+sentinel://([^/]*@)?([^/]+)/([^/?]+)(/\d*)?(?:\?(.*))?", url)
        if not found:
            raise ValueError("not a Sentinel URL")
        scheme, login, hosts, name, database, query = found.groups("")
        options = dict(parse_qsl(query))
        own = {field: options.pop(f"sentinel_{field}", None) for field in ("username", "password")}
        self._name = unquote(name)
        self._around = f"{scheme}://{login}", f"{database}?{urlencode(options)}"
        self.options: dict[str, Any] = parse_url(self.url_of("primary", 1))  # type: ignore[no-untyped-call]
        tls = {key: value for key, value in self.options.items() if key.startswith("ssl_")}
        addresses = [urlsplit(f"//{host}") for host in hosts.split(",")]
        if not all(address.hostname for address in addresses):
            raise ValueError("a Sentinel has no host")
        self._sentinel = Sentinel(  # type: ignore[no-untyped-call]
            [(address.hostname, address.port or _PORT) for address in addresses],
            sentinel_kwargs={
                **own,
                **tls,
                "ssl": scheme == "rediss",
                "protocol": 2,
                "socket_timeout": _TIMEOUT_SECONDS,
                "socket_connect_timeout": _TIMEOUT_SECONDS,
                "retry": Retry(NoBackoff(), 0),
            },
        )

    def primary(self) -> tuple[str, int]:
        try:
            return self._sentinel.discover_master(self._name)  # type: ignore[no-untyped-call]
        except MasterNotFoundError as error:  # its message lists every option of every connection
            hint = ": check `sentinel_password`" if "AuthenticationError" in str(error) else ""
            raise MasterNotFoundError(f"no Sentinel has named a live primary for {self._name!r}{hint}") from None

    def url_of(self, host: str, port: int) -> str:
        """The plain URL of one of the servers that they watch."""
        return (f"[{host}]:{port}" if ":" in host else f"{host}:{port}").join(self._around)

    def close(self) -> None:
        self._sentinel.close()
