"""A server's address, and the proxy and the certificates that the environment names for it."""

import base64
import ipaddress
import os
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote, urlsplit

from swarmeda.errors import SpecError

if TYPE_CHECKING:
    import ssl

DEFAULT_URL = "http://127.0.0.1:8000"

_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class Address:
    scheme: str
    host: str
    port: int
    prefix: str  # the path under which a proxy serves the API, with no slash at its end
    basic_login: str | None = field(repr=False)  # an Authorization header, from a name and password in the URL

    @property
    def origin(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}" + ("" if self.port == _DEFAULT_PORTS[self.scheme] else f":{self.port}")


def read_address(text: str) -> Address:
    text = text.strip()
    try:
        url = urlsplit(text if "://" in text else f"http://{text}")
        host = (url.hostname or "").encode("idna").decode()
        if url.scheme in _DEFAULT_PORTS and re.fullmatch(r"[!-~]+", host):
            login = unquote(f"{url.username or ''}:{url.password or ''}").encode()
            return Address(
                url.scheme,
                host,
                _DEFAULT_PORTS[url.scheme] if url.port is None else url.port,
                quote(url.path.rstrip("/"), safe="/%:@!$&'()*+,;="),
                None if login == b":" else f"Basic {base64.b64encode(login).decode()}",
            )
    except ValueError:
        pass
    raise SpecError(f"the server's URL must look like {DEFAULT_URL}")


def proxy_for(address: Address) -> str | None:
    """A server on this machine is never reached by proxy, whatever the environment holds."""
    if address.host == "localhost" or _is_within(address.host, ["127.0.0.0/8", "::1", "0.0.0.0", "::"]):
        return None
    from urllib import request  # slow to import

    proxies = request.getproxies()
    proxy = proxies.get(address.scheme) or proxies.get("all")
    exceptions = [entry.strip().lower() for entry in proxies.get("no", "").split(",")]
    if not proxy or _is_within(address.host, exceptions) or any(_matches(entry, address) for entry in exceptions):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _is_within(host: str, networks: list[str]) -> bool:
    def holds(network: str) -> bool:
        try:
            return ipaddress.ip_address(host) in ipaddress.ip_network(network.strip("[]"), strict=False)
        except ValueError:  # one of the two is a name
            return False

    return any(map(holds, networks))


def _matches(entry: str, address: Address) -> bool:
    """An entry of NO_PROXY stands for a host and its subdomains, on one port if it names one."""
    name = entry.removeprefix(f"{address.scheme}://").removesuffix(f":{address.port}").strip("[]").lstrip("*.")
    return entry == "*" or (bool(name) and f".{address.host}".endswith(f".{name}"))


def trusted_authorities() -> "ssl.SSLContext":
    """The public ones, the system's, and those that SSL_CERT_FILE or SSL_CERT_DIR names."""
    import ssl  # slow to import, and plain HTTP needs neither

    import certifi

    context = ssl.create_default_context(cafile=certifi.where())
    context.load_default_certs()
    if path := os.environ.get("SSL_CERT_FILE"):  # again, since OpenSSL silently skips a file that it cannot read
        try:
            context.load_verify_locations(path)
        except OSError as error:
            raise SpecError(f"SSL_CERT_FILE names {path}, which cannot be read as certificates: {error}") from None
    return context
