"""The Python clients of the HTTP API.

Each operation is written once, in `operations/`, as a generator that does no I/O: it yields requests and is sent their
answers. `sync.py` and `aio.py` turn these into methods, and `transport.py` sends the requests.
"""
