"""Which addresses callbacks and notifications may reach. The caller supplies the resolver, and connects."""

import contextlib
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Self

import httpx

from swarmeda.config.settings import Settings

Address = IPv4Address | IPv6Address
Resolver = Callable[[str], Sequence[str]]

# Cloud metadata services that sit outside the link-local ranges.
_METADATA = {ip_address("fd00:ec2::254"), ip_address("100.100.100.200"), ip_address("168.63.129.16")}
_NAT64 = ip_network("64:ff9b::/96")


class RefusedError(ValueError):
    pass


@dataclass(frozen=True)
class Policy:
    enabled: bool = True
    private: bool = False  # every loopback and private address is allowed
    allowed: Sequence[str] = ()  # host names, addresses and networks that are, even otherwise

    @classmethod
    def of(cls, settings: Settings, personal: bool) -> Self:
        return cls(settings.outbound, personal, settings.callback_allow)

    def check_url(self, url: str) -> httpx.URL:
        """Refuse what can be refused without looking a name up."""
        if not self.enabled:
            raise RefusedError('this server sends no requests (SWARMEDA_OUTBOUND is off): use "type": "external"')
        try:
            parsed = httpx.URL(url)
            host = parsed.raw_host.decode()
            host.encode("idna")  # as the resolver will
        except (httpx.InvalidURL, UnicodeError):
            raise RefusedError("the URL's host is not a valid name or address") from None
        if parsed.scheme not in ("http", "https") or not host:
            raise RefusedError("the URL must begin with http:// or https:// and a host")
        if host == "localhost":
            self._check(host, ip_address("127.0.0.1"))
        elif address := _literal(host):
            self._check(host, address)
        return parsed

    def addresses(self, url: str, resolve: Resolver) -> list[str]:
        """The checked addresses of the URL's host. Connect to these, and never look the name up again."""
        host = self.check_url(url).raw_host.decode()
        literal = _literal(host)
        found = [literal] if literal else [ip_address(text) for text in resolve(host)]
        if host == "localhost":  # it has passed as 127.0.0.1, and may stand for ::1 as well
            found = [address for address in found if address.is_loopback]
        else:
            for address in found:
                self._check(host, address)
        return [str(address) for address in dict.fromkeys(found)]

    def _check(self, host: str, address: Address) -> None:
        address = _unwrap(address)
        if address.is_link_local or address.is_multicast or address.is_unspecified or address in _METADATA:
            raise RefusedError(f"{host} is a link-local, metadata, multicast or unspecified address: never allowed")
        public = address.is_global and not (address.is_reserved or getattr(address, "is_site_local", False))
        if not (public or self.private or any(_covers(entry, host, address) for entry in self.allowed)):
            raise RefusedError(
                f"{host} is a loopback or private address: the operator can allow it in SWARMEDA_CALLBACK_ALLOW"
            )


def resolve_name(host: str) -> list[str]:
    return [str(info[4][0]) for info in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def _literal(host: str) -> Address | None:
    with contextlib.suppress(ValueError):
        return ip_address(host)
    with contextlib.suppress(OSError):
        return IPv4Address(socket.inet_aton(host))  # old spellings, such as 2130706433 and 0x7f.1
    return None


def _unwrap(address: Address) -> Address:
    """The IPv4 address that an IPv6 one leads to, if any, and otherwise the address without its zone."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or IPv6Address(address.packed)


def _covers(entry: str, host: str, address: Address) -> bool:
    try:
        return address in ip_network(entry, strict=False)
    except ValueError:
        return entry.rstrip(".") == host.rstrip(".")
