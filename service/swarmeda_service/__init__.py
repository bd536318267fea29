"""The front doors: the HTTP API, the dashboard, the command line and the supervisor."""
