"""The scheduler, on a stand-in network that the test lets run one call at a time."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from disc.models import batching
from disc.models.batching import Scheduler
from tests.support import wait_until


class Network:
    """Its logits are the tokens that it was given. By its own clock, a step takes 1 and a piece 3."""

    def __init__(self):
        self.calls, self.released, self.clock, self.open = [], [], 0, threading.Event()

    def run(self, rows, tokens, kept):
        self.calls.append(sorted(rows))
        assert self.open.wait(60)
        self.clock += len(tokens[0])
        if any(token < 0 for each in tokens for token in each):
            raise ValueError("no such token")
        return np.array(tokens)[:, -kept:, None]


@pytest.fixture
def held(monkeypatch):
    """A scheduler that is busy until `start` has seen so many requests arrive."""
    network = Network()
    monkeypatch.setattr(batching, "perf_counter", lambda: network.clock)
    scheduler = Scheduler(network.run, network.released.append)
    with ThreadPoolExecutor(40) as pool:
        pool.submit(scheduler.step, "first", 0)
        wait_until(lambda: network.calls)

        def start(arrivals):
            wait_until(lambda: scheduler._arrivals.qsize() == arrivals)
            network.open.set()

        yield scheduler, network, pool, start


def test_waiting_steps_run_as_one_and_each_gets_its_own_answer(held):
    scheduler, network, pool, start = held
    answers = [pool.submit(scheduler.step, row, 10 * row) for row in range(5)]
    start(5)
    assert [each.result().item() for each in answers] == [0, 10, 20, 30, 40]
    assert network.calls[1:] == [[0, 1, 2, 3, 4]]


def test_one_rows_failure_is_its_own(held):
    scheduler, _, pool, start = held
    good, bad, other = (pool.submit(scheduler.step, row, token) for row, token in enumerate((7, -1, 9)))
    start(3)
    assert (good.result().item(), other.result().item(), str(bad.exception())) == (7, 9, "no such token")
    assert scheduler.step(0, 8).item() == 8


def test_a_row_that_pauses_or_leaves_holds_nobody_up(held):
    scheduler, network, pool, start = held
    answers = [pool.submit(scheduler.step, row, 1) for row in ("slow", "stopped", "quick")]
    start(3)
    assert all(each.result() for each in answers)
    scheduler.leave("stopped")
    assert [scheduler.step("quick", token).item() for token in range(5)] == list(range(5))
    assert (network.calls[2:], network.released) == ([["quick"]] * 5, ["stopped"])


def test_reading_and_writing_get_equal_time(held, monkeypatch):
    scheduler, network, pool, start = held
    monkeypatch.setattr(batching, "_PATIENCE_SECONDS", 60)

    def work(row, call, times):
        for _ in range(times):
            call()
        scheduler.leave(row)

    scheduler.leave("first")
    jobs = [pool.submit(work, "reads", lambda: scheduler.piece("reads", [1, 2, 3], 3), 20)]
    jobs.append(pool.submit(work, "writes", lambda: scheduler.step("writes", 1), 60))
    start(3)
    assert [job.result() for job in jobs] == [None, None]
    assert [row for [row] in network.calls[1:41]].count("reads") == 10


def test_an_idle_scheduler_uses_no_processor(held):
    scheduler, _, _, start = held
    start(0)
    scheduler.step("row", 1)
    rounds, collect = [], scheduler._collect
    scheduler._collect = lambda: rounds.append(1) or collect()
    time.sleep(0.2)
    assert len(rounds) <= 1


def test_a_row_that_cannot_be_released_stops_nobody(held):
    scheduler, _, _, start = held
    scheduler._release = int
    scheduler.leave("no number")
    start(1)
    assert scheduler.step("row", 4).item() == 4
