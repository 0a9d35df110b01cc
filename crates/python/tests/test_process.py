"""Threads, signals and forks."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import crossalign


@pytest.fixture
def job(site):
    """A job that nobody has shared in, so that `collect` waits."""
    sources = [crossalign.Source(name, [1], int, 9) for name in ["alice", "bob"]]
    crossalign.new_job(
        site.folder / "job.toml", cluster=site.cluster, sources=sources, master="carol"
    )
    return site.folder / "job.toml"


def wait_until_the_master_has_called(member):
    assert any(
        all(server["jobs"] for server in crossalign.status(**member("alice"))) for _ in range(2000)
    )


def test_python_runs_while_a_call_waits(member, job):
    with ThreadPoolExecutor() as pool:
        product = pool.submit(crossalign.collect, job, timeout=60, **member("carol"))
        wait_until_the_master_has_called(member)
        crossalign.share(job, [6], **member("alice"))
        crossalign.share(job, [7], **member("bob"))
        assert product.result() == 42


def test_ctrl_c_ends_a_call_and_its_work(member, job):
    def interrupt():
        wait_until_the_master_has_called(member)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        crossalign.collect(job, **member("carol"))
    signal.signal(signal.SIGINT, previous)
    for thread in threading.enumerate():
        if thread.name == "crossalign":
            thread.join(60)
            assert not thread.is_alive()
    assert crossalign.matmul([2], [3]) == 6


def test_ctrl_c_ends_a_program_in_the_middle_of_a_product():
    program = """
import os, signal, threading, numpy, crossalign
signal.signal(signal.SIGINT, signal.default_int_handler)
a = numpy.ones((3000, 3000))
threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
crossalign.matmul(a, a, threads=1)
print("finished")
"""
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, timeout=200
    )
    assert (run.returncode, run.stdout) == (-signal.SIGINT, "")
    assert run.stderr.endswith("KeyboardInterrupt\n")


def trace(side):
    ones = np.ones((side, side), int)
    return crossalign.matmul(ones, ones).trace()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_can_multiply():
    assert trace(400) == 400**2
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(trace, [400]).get(100) == 400**2


def test_errors_cross_processes_whole():
    error = pickle.loads(pickle.dumps(crossalign.InputError("bad", 1)))
    assert (type(error), str(error), error.input) == (crossalign.InputError, "bad", 1)


def test_a_first_product_waits_for_no_import():
    script = """
import sys, crossalign
before = set(sys.modules)
crossalign.matmul([[1]], [[2.5]], report=True)
print(sorted(set(sys.modules) - before))
"""
    imported = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=200)
    assert imported == "[]\n"
