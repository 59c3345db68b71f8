"""Shared work keeps its order, reports on the caller's thread and leaves no thread behind."""

import threading

import pytest

from point_integral.core.support import threads


@pytest.fixture(autouse=True, params=[1, 4])
def cores(request, monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: request.param)
    before = set(threading.enumerate())
    yield request.param
    assert set(threading.enumerate()) == before


@pytest.mark.parametrize("count", [0, 1, 200])
def test_each_item_is_worked_once_and_in_its_place(count):
    worked, reports = [], []

    def square(k):
        worked.append(k)
        return k * k

    def report(share, stage):
        reports.append((share, stage, threading.current_thread()))

    assert threads.each(square, range(count), report, "Squaring") == [k * k for k in range(count)]
    assert sorted(worked) == list(range(count))
    here = threading.current_thread()
    assert reports == [((k + 1) / count, "Squaring", here) for k in range(count)]


@pytest.mark.parametrize("bad", [0, 1, 49])
def test_an_error_in_any_item_reaches_the_caller(bad):
    with pytest.raises(ZeroDivisionError):
        threads.each(lambda k: 1 / (k - bad), range(50))


def test_two_jobs_run_side_by_side_with_the_first_on_the_callers_thread(cores):
    meeting = threading.Barrier(min(cores, 2))

    def job():
        meeting.wait(timeout=60)
        return threading.current_thread()

    main, side = threads.both(job, job)
    assert main is threading.current_thread()
    assert (side is main) == (cores == 1)
