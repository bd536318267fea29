"""The policy as a pure function. Nothing here looks a name up or opens a socket."""

import pytest

from swarmeda_worker.outbound import Policy, RefusedError

SHARED, PERSONAL = Policy(), Policy(private=True)
ALLOWING_ALL = Policy(private=True, allowed=["0.0.0.0/0", "::/0", "host.test"])

NEVER = ["169.254.169.254", "fe80::1", "::ffff:169.254.1.1", "64:ff9b::a9fe:101", "2002:a9fe:101::", "fd00:ec2::254"]
PRIVATE = ["127.0.0.1", "::1", "10.1.2.3", "172.16.0.1", "192.168.0.1", "100.64.0.1", "fc00::1", "::ffff:10.0.0.1"]
PUBLIC = "93.184.216.34"


def addresses(policy, *found, host="host.test"):
    return policy.addresses(f"https://{host}:8443/path", lambda name: found)


def as_host(address):
    return f"[{address}]" if ":" in address else address


@pytest.mark.parametrize("address", [*NEVER, "0.0.0.0", "::", "224.0.0.1"])
def test_some_addresses_are_refused_whatever_is_allowed(address):
    for host in ("host.test", as_host(address)):
        with pytest.raises(RefusedError, match="never allowed"):
            addresses(ALLOWING_ALL, address, host=host)


@pytest.mark.parametrize("address", PRIVATE)
def test_private_addresses_need_a_personal_server_or_permission(address):
    for host in ("host.test", as_host(address)):
        with pytest.raises(RefusedError, match="SWARMEDA_CALLBACK_ALLOW"):
            addresses(SHARED, address, host=host)
    assert addresses(PERSONAL, address)
    assert addresses(Policy(allowed=["host.test"]), address)


def test_permission_covers_what_it_names_and_no_more():
    policy = Policy(allowed=["10.1.0.0/16", "127.0.0.1", "cluster.test"])
    assert addresses(policy, "10.1.2.3", PUBLIC) == ["10.1.2.3", PUBLIC]
    assert addresses(policy, "::1", "127.0.0.1", host="localhost") == ["::1", "127.0.0.1"]
    for host, address in (("host.test", "10.2.0.1"), ("host.test", "127.0.0.2"), ("not-cluster.test", "10.2.0.1")):
        with pytest.raises(RefusedError):
            addresses(policy, address, host=host)


def test_one_bad_address_among_good_ones_refuses_the_name():
    assert addresses(SHARED, PUBLIC, PUBLIC) == [PUBLIC]
    with pytest.raises(RefusedError):
        addresses(SHARED, PUBLIC, "10.0.0.1")


@pytest.mark.parametrize("host", ["2130706433", "0x7f.1", "127.1", "localhost", "LOCALHOST"])
def test_other_spellings_of_loopback_are_refused_with_no_lookup(host):
    with pytest.raises(RefusedError, match="loopback"):
        SHARED.check_url(f"http://{host}/")


@pytest.mark.parametrize("url", ["file:///etc/hosts", "redis://host.test", "http://", "http://a..b/", "http://[::1"])
def test_only_valid_http_urls_pass(url):
    with pytest.raises(RefusedError):
        ALLOWING_ALL.check_url(url)


def test_outbound_requests_can_be_switched_off():
    with pytest.raises(RefusedError, match="SWARMEDA_OUTBOUND"):
        addresses(Policy(enabled=False), PUBLIC)
