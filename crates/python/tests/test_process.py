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
from trial import free_ports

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


def run_alone(program, *arguments):
    """In a process of its own, where a hang or a bus error fails one test."""
    command = [sys.executable, "-W", "ignore", "-c", program, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, check=True).stdout


FORKING = """
import os, sys, threading, time, numpy, crossalign
from pathlib import Path
cluster = crossalign.init_cluster(sys.argv[1], servers=3, base_port=int(sys.argv[2]))
member = lambda name: {"cluster": cluster, "identity": cluster.parent / name}
start = lambda: [crossalign.Server(**member(f"server-{n}")) for n in (1, 2, 3)]
ones = numpy.ones((300, 300), int)
trace = lambda: crossalign.matmul(ones, ones, **member("alice")).trace()

def idle_child():
    reading, writing = os.pipe()
    if os.fork() == 0:
        os.close(writing)
        os.read(reading, 1)
        os._exit(0)
"""


def test_a_child_keeps_neither_store_nor_port_and_runs_servers_of_its_own(tmp_path):
    program = """
servers = start()
print(trace(), flush=True)
idle_child()
for server in servers: server.stop()
for server in start(): server.stop()
if os.fork() == 0:
    start()
    print(trace(), flush=True)
    os._exit(0)
os.wait()
"""
    assert run_alone(FORKING + program, tmp_path, free_ports(3)) == "90000\n90000\n"


def test_a_child_that_was_forked_during_a_lookup_holds_up_no_other(tmp_path):
    program = """
start()
crossalign.pir.store("db", numpy.arange(20000), **member("alice"))
get = lambda: crossalign.pir.get("db", 7, **member("bob"))
for _ in range(10):
    reader = threading.Thread(target=get)
    reader.start()
    while reader.is_alive():
        idle_child()
        time.sleep(0.01)
print(get())
"""
    assert run_alone(FORKING + program, tmp_path, free_ports(3)) == "[7]\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can map the same pages again")
def test_a_mapped_array_whose_file_has_shrunk_is_an_error(tmp_path):
    program = """
import os, sys, numpy, crossalign
numpy.save(sys.argv[1], numpy.ones((300, 300)))
mapped = numpy.load(sys.argv[1], mmap_mode="r")
print(crossalign.matmul(mapped, mapped)[0, 0])
os.truncate(sys.argv[1], 4096)
try:
    crossalign.matmul(numpy.ones((300, 300)), mapped)
except crossalign.InputError as error:
    print(error.input, "changed" in str(error))
"""
    assert run_alone(program, tmp_path / "a.npy") == "300.0\n1 True\n"


def test_an_array_that_changes_gives_an_error_or_the_product_of_one_state():
    a, stop = np.ones((400, 400), int), threading.Event()

    def flip():
        while not stop.is_set():
            a[0, 0] = 1 << 55 if a[0, 0] == 1 else 1

    writer = threading.Thread(target=flip)
    writer.start()
    try:
        for _ in range(10):
            try:
                assert crossalign.matmul(a, np.ones(400, int))[0] in (400, (1 << 55) + 399)
            except crossalign.InputError as error:
                assert "changed" in str(error)
    finally:
        stop.set()
        writer.join()
