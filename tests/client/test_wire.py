"""Answers as proxies may frame them, sent a byte at a time."""

import socket
import threading

import pytest

from swarmeda.client.wire import Answer

SIZED = b"HTTP/1.1 200 All Right\r\nContent-Length: 5\r\n\r\nhello"
CHUNKED = b"HTTP/1.1 200 All Right\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n"


def read(data):
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)

    def send():
        with theirs:
            for byte in data:
                theirs.send(bytes([byte]))

    with ours:
        (sender := threading.Thread(target=send)).start()
        try:
            answer = Answer(ours)
            return *answer.head()[:2], b"".join(answer.body()), answer.keeps_connection
        finally:
            sender.join()


@pytest.mark.parametrize(
    ("data", "kept"),
    [
        (SIZED, True),
        (CHUNKED, True),
        (b"HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n" + SIZED, True),
        (SIZED.replace(b"Content", b"Connection: close\r\nContent"), False),
        (b"HTTP/1.0 200 All Right\r\n\r\nhello", False),
    ],
)
def test_it_is_read_whole(data, kept):
    assert read(data) == (200, "All Right", b"hello", kept)


@pytest.mark.parametrize("data", [b"", SIZED[:20], SIZED[:-1], CHUNKED[:-5], b"-ERR unknown command\r\n"])
def test_one_that_breaks_off_or_is_no_http_is_never_taken_for_whole(data):
    with pytest.raises(ConnectionError):
        read(data)
