"""The API process of `swarmeda up`. Its argument is the socket that the supervisor keeps bound across restarts."""

import socket
import sys

from swarmeda.config.logs import log_as_json
from swarmeda.config.settings import load_settings
from swarmeda_service.api.server import serve_api

settings = load_settings()
log_as_json(settings.log_level)
serve_api(settings, socket.socket(fileno=int(sys.argv[1])))
