"""Connection pools of httpx.

The client calls httpx's transports directly. `httpx.Client` would add about a quarter to the CPU time of a request, for
cookies, redirects and a log line that are not wanted here.
"""

import ssl
from typing import TypeVar

import httpx

from swarmeda.client.address import Address, proxy_for, trusted_authorities
from swarmeda.errors import SpecError

Pool = TypeVar("Pool", httpx.HTTPTransport, httpx.AsyncHTTPTransport)

TIMEOUTS = httpx.Timeout(90, connect=10).as_dict()  # in seconds; the longest long poll takes 60
IDLE_SECONDS = 5.0  # a firewall may drop an idle connection silently, and a request on it would hang


def open_pool(kind: type[Pool], address: Address) -> Pool:
    # Loading certificates takes longer than many requests, so plain HTTP gets a context that trusts nobody.
    tls = trusted_authorities() if address.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    limits = httpx.Limits(max_connections=None, max_keepalive_connections=None, keepalive_expiry=IDLE_SECONDS)
    hint = f"or add {address.host} to NO_PROXY"
    try:
        return kind(verify=tls, limits=limits, proxy=proxy_for(address))
    except ImportError:
        raise SpecError(f"the environment names a SOCKS proxy: pip install 'httpx[socks]', {hint}") from None
    except (ValueError, httpx.InvalidURL):  # the message would show the proxy's password
        raise SpecError(f"the environment's proxy is not an http, https or socks5 URL: correct it, {hint}") from None
