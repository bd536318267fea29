"""A store as plain data, which Redis and Valkey both load, whatever their versions."""

import json
import lzma
from pathlib import Path

CALLBACK_URL = "http://127.0.0.1:0/stored"  # stands for the server of whichever test loads the store


def path_of(version):
    return Path(__file__).parent / f"format-{version}.json.xz"


def _text(data):
    return data.decode("latin-1")


def save_store(redis, callback_url, expected, version):
    readers = {
        "string": lambda key: [redis.get(key)],
        "hash": lambda key: [part for pair in redis.hgetall(key).items() for part in pair],
        "list": lambda key: redis.lrange(key, 0, -1),
        "set": lambda key: sorted(redis.smembers(key)),
        "zset": lambda key: [
            part for pair in redis.zrange(key, 0, -1, withscores=True, score_cast_func=bytes) for part in pair[::-1]
        ],
    }
    keys = {}
    for key in sorted(redis.keys("swarmeda:*")):  # RQ's keys only wake workers
        kind = _text(redis.type(key))
        keys[_text(key)] = [kind, [_text(part) for part in readers[kind](key)]]
    text = json.dumps({"keys": keys, "expected": expected}).replace(callback_url, CALLBACK_URL)
    with path_of(version).open("xb") as file:  # a released format's file must never be written again
        file.write(lzma.compress(text.encode()))


def load_store(redis, callback_url, version):
    """Returns what the API answered when the store was saved."""
    dump = json.loads(lzma.decompress(path_of(version).read_bytes()).decode().replace(CALLBACK_URL, callback_url))
    writers = {"string": "SET", "hash": "HSET", "list": "RPUSH", "set": "SADD", "zset": "ZADD"}
    writes = redis.pipeline()
    for key, (kind, parts) in dump["keys"].items():
        writes.execute_command(writers[kind], key, *(part.encode("latin-1") for part in parts))
    writes.execute()
    return dump["expected"]
