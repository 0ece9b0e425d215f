"""Task ids, which say whose work a message is, and finding messages by them in the broker's lists."""

import re
import secrets
from typing import Any

from chordcast.tasks import keys
from chordcast.tasks.record import Unit

_TASK_ID = re.compile(rb'"id": ?"([0-9a-f]{16})\.(\d+)\.(\w+)\.[0-9a-f]+"')


def task_id(unit: Unit) -> str:
    return f"{unit.job_id}.{unit.stage}.{unit.name}.{secrets.token_hex(4)}"


def waiting_units(redis: Any) -> set[Unit]:
    """The units that have a message in a queue. The lists are short, since each job's tasks in flight are bounded."""
    found = (_TASK_ID.search(message) for name in keys.QUEUE_LISTS for message in redis.lrange(name, 0, -1))
    return {Unit(match[1].decode(), int(match[2]), match[3].decode()) for match in found if match}


def purge_messages(redis: Any, job_id: str) -> None:
    """Remove a job's messages, both those waiting and those that a worker took and hasn't acknowledged."""
    mark = f'"{job_id}.'.encode()
    for tag, message in redis.hgetall(keys.UNACKED).items():
        if mark in message:
            redis.hdel(keys.UNACKED, tag)
            redis.zrem(keys.UNACKED_INDEX, tag)
    for name in keys.QUEUE_LISTS:
        for message in redis.lrange(name, 0, -1):
            if mark in message:
                redis.lrem(name, 1, message)
