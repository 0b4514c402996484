import threading
import time

import pytest

from toneqr.cpu.sharing import share

PATIENCE = 30  # seconds; only a fault waits so long


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("pieces", [0, 1, 5, 300])
def test_every_piece_is_done_once(pieces, threads):
    done, shares, before = [], [], threading.active_count()

    def report(value):
        assert threading.current_thread() is threading.main_thread()
        shares.append(value)

    assert share(lambda piece: done.append(piece) is None, pieces, threads, report)
    assert sorted(done) == list(range(pieces))
    assert shares == sorted(set(shares)) and shares[-1] == 1
    assert threading.active_count() == before


def test_the_caller_works_and_then_takes_a_slow_threads_pieces_from_their_far_end():
    mine, started, finished = [], threading.Event(), threading.Event()

    def work(piece):
        if threading.current_thread() is not threading.main_thread():
            started.set()
            return finished.wait(PATIENCE)
        mine.append(piece)
        if len(mine) == 7:
            finished.set()
        return started.wait(PATIENCE)

    assert share(work, 8, 2)
    assert mine == [0, 1, 2, 3, 7, 6, 5]


def test_a_refusal_ends_the_work():
    done, shares = [], []
    assert not share(lambda piece: done.append(piece) or piece < 1, 4, 1, shares.append)
    assert (done, shares) == ([0, 1], [0.25])


@pytest.mark.parametrize("fault", [None, MemoryError])
def test_another_threads_refusal_or_error_reaches_the_caller(fault):
    reached = threading.Event()

    def work(_):
        if threading.current_thread() is threading.main_thread():
            return reached.wait(PATIENCE)
        reached.set()
        if fault:
            raise fault
        return False

    if fault:
        with pytest.raises(fault):
            share(work, 4, 2)
    else:
        assert not share(work, 4, 2)


def test_an_interrupt_ends_the_work_and_leaves_no_thread():
    def work(piece):
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        done.append(piece)
        time.sleep(0.01)
        return True

    done, before = [], threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        share(work, 10_000, 3)
    assert len(done) < 3_000 and threading.active_count() == before
