"""The three ways to run the service: all of it, the API alone, or workers alone."""

import contextlib
import logging
import os
import threading

from threadpoolctl import threadpool_limits

from swarmeda.client.address import trusted_authorities
from swarmeda.config.logs import log_as_json
from swarmeda.config.settings import Settings, SettingsError, bad_store_url
from swarmeda.errors import SpecError
from swarmeda.store import Store
from swarmeda.store.errors import NewerFormatError, RedisError
from swarmeda.store.inspection import durability_warnings, unsupported_reason
from swarmeda.store.keys import CHANGES
from swarmeda.store.permissions import may_announce, missing_permissions
from swarmeda.store.sentinels import names_sentinels
from swarmeda_service.servers.embedded import embedded_store
from swarmeda_service.servers.listener import listen, url_of
from swarmeda_service.servers.supervisor import ONE_THREAD, Child, Supervisor, python_module
from swarmeda_service.servers.welcome import welcome

log = logging.getLogger("swarmeda")


def run_everything(settings: Settings) -> None:
    log_as_json(settings.log_level)
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(listen(settings))
        embedded = None if settings.redis_url else stack.enter_context(embedded_store(settings))
        if embedded:
            settings = settings.model_copy(update={"redis_url": embedded.url})
        supervisor = stack.enter_context(Supervisor(settings))
        if embedded:
            embedded.start(supervisor)
        _check_store(settings)
        supervisor.add(Child("API", python_module("swarmeda_service.api", str(listener.fileno())), [listener.fileno()]))
        _add_workers(supervisor, settings)
        threading.Thread(target=welcome, args=(url_of(listener), settings, supervisor.stopping), daemon=True).start()
        supervisor.watch()


def run_api(settings: Settings) -> None:
    from swarmeda_service.api.server import serve_api  # the supervisors do not need FastAPI

    os.environ.update(ONE_THREAD)  # for libraries that load later
    threadpool_limits(1)
    log_as_json(settings.log_level)
    with listen(settings) as listener:
        _check_store(settings)
        log.info("serving", extra={"url": url_of(listener)})
        serve_api(settings, listener)


def run_workers(settings: Settings) -> None:
    log_as_json(settings.log_level)
    if not settings.workers:
        raise SettingsError("--workers must be at least 1")
    _check_store(settings)
    with Supervisor(settings) as supervisor:
        _add_workers(supervisor, settings)
        log.info("working", extra={"workers": settings.workers})
        supervisor.watch()


def _add_workers(supervisor: Supervisor, settings: Settings) -> None:
    if settings.workers and os.environ.get("SSL_CERT_FILE"):
        try:
            trusted_authorities()
        except SpecError as error:
            raise SettingsError(str(error)) from None
    for _ in range(settings.workers):
        supervisor.add(Child("benchmark worker", python_module("swarmeda_worker", "benchmarks")))
    if settings.workers:
        supervisor.add(Child("callback worker", python_module("swarmeda_worker", "callbacks")))


def _check_store(settings: Settings) -> None:
    """A store that is down is no reason to stop: it may only be starting later than we are."""
    if not settings.redis_url:
        raise SettingsError("no store is named: give --redis URL, or run `swarmeda up`, which brings its own")
    try:
        with contextlib.closing(Store(settings)) as store:
            if reason := unsupported_reason(store.redis):
                raise SettingsError(reason)
            if missing := missing_permissions(store.redis):
                raise SettingsError(f"the store's user may not use {', '.join(missing)}: allow that with ACL SETUSER")
            store.check()
            if not may_announce(store.redis):
                log.warning(
                    "long polls and events will lag: allow the store's user PUBLISH and the channel &%s", CHANGES
                )
            if names_sentinels(store.url) and not settings.replicas:
                log.warning("a failover can lose results: set SWARMEDA_REPLICAS")
            for warning in durability_warnings(store.redis):
                log.warning(warning)
    except NewerFormatError as error:
        raise SettingsError(str(error)) from None
    except RedisError as error:
        log.warning("the store does not answer yet: %s", error)
    except (ValueError, TypeError):  # the message might quote a password
        raise bad_store_url() from None
