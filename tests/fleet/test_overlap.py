import threading
from itertools import count, islice

import pytest

from chordcast.tasks.blobs import Lost
from chordcast.tasks.overlap import AT_ONCE, overlapped


def test_calls_are_under_way_together_and_answer_in_order():
    together = threading.Barrier(AT_ONCE, timeout=50)
    assert list(overlapped(lambda item: (together.wait(), item)[1], range(AT_ONCE))) == list(range(AT_ONCE))


def test_only_a_few_items_are_taken_ahead():
    items = count()
    assert list(islice(overlapped(str, items), 3)) == ["0", "1", "2"]
    assert next(items) == 2 + AT_ONCE


def test_a_loss_reaches_the_caller_in_its_turn():
    def read(chunk):
        if chunk == 1:
            raise Lost("outputs", "forecast/1")
        return chunk

    assert next(answers := overlapped(read, range(20))) == 0
    with pytest.raises(Lost):
        next(answers)
