"""Makes the benchmarks' inputs, checks their results, and times the peers.

Each command runs in an environment that has only its own peer, and prints the figure that it measured.
"""

import fcntl
import os
import random
import socket
import struct
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

MODULUS = 16381
LARGEST = 1000
ROWS_AT_ONCE = 1024


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"{what} gave a wrong result")


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def make(path: str, shape: str, dtype: str) -> float:
    sides = tuple(map(int, shape.split("x")))
    array = np.lib.format.open_memmap(path, "w+", "int8" if dtype == "genotypes" else dtype, sides)
    generator = np.random.default_rng()
    for start in range(0, sides[0], ROWS_AT_ONCE):
        part = array[start : start + ROWS_AT_ONCE]
        if dtype == "genotypes":
            part[:] = generator.binomial(2, 0.3, part.shape)
        elif dtype == "int8":
            part[:] = generator.integers(-128, 128, part.shape)
        elif dtype.startswith("int"):
            part[:] = generator.integers(-LARGEST, LARGEST + 1, part.shape)
        else:
            part[:] = generator.standard_normal(part.shape)
    array.flush()
    return 0.0


def check(left: str, right: str, product: str, bound: str) -> float:
    """Integers are checked exactly on random vectors, and floats entry by entry."""
    a, b, c = (np.load(path, mmap_mode="r") for path in (left, right, product))
    if c.dtype.kind == "i":
        probe = np.random.default_rng().integers(1, 2**20, (c.shape[-1], 2))
        require(np.array_equal(a @ (b @ probe), c @ probe), "crossalign")
    else:
        plain = a.astype("float64") @ b.astype("float64")
        require(np.abs(c - plain).max() <= float(bound) + 1e-11, "crossalign")
    return 0.0


def numpy(left: str, right: str) -> float:
    """The unit: a float64 product, once the library and the result's pages are warm."""
    a, b = (np.load(path).astype("float64") for path in (left, right))
    product = np.ones((*a.shape[:-1], b.shape[-1]))
    np.ones((256, 256)) @ np.ones((256, 256))
    _, seconds = timed(lambda: np.matmul(a, b, out=product))
    probe = np.ones((b.shape[-1], 1))
    require(np.allclose(a @ (b @ probe), product @ probe, atol=1e-3), "NumPy")
    return seconds


def package(left: str, right: str) -> float:
    """Our own package at the command's whole job, from files to a file."""
    import crossalign

    def job() -> float:
        a, b = (np.load(path, mmap_mode="r") for path in (left, right))
        product, report = crossalign.matmul(a, b, report=True)
        np.save("c.npy", product)
        return float(report["error_bound"])

    bound, seconds = timed(job)
    check(left, right, "c.npy", str(bound))
    os.remove("c.npy")
    return seconds


def flint(side: str) -> float:
    from flint import nmod_mat

    def matrix(rows: int, columns: int) -> Any:
        entries = np.random.default_rng().integers(0, MODULUS, rows * columns)
        return nmod_mat(rows, columns, entries.tolist(), MODULUS)

    n = int(side)
    a, b, probe = matrix(n, n), matrix(n, n), matrix(n, 1)
    product, seconds = timed(lambda: a * b)
    require(product * probe == a * (b * probe), "python-flint")
    return seconds


def on_spu(
    function: Callable[..., Any], inputs: list[Any], fraction_bits: int = 0
) -> tuple[Any, float]:
    """Three ABY3 parties as threads. Compiling is timed apart, and taken off."""
    import spu as library
    from spu.utils import frontend, simulation

    compiling = [0.0]
    compile_function = frontend.compile

    def timed_compile(*arguments: Any, **options: Any) -> Any:
        compiled, compiling[0] = timed(lambda: compile_function(*arguments, **options))
        return compiled

    frontend.compile = timed_compile
    ring = library.FieldType.FM128 if fraction_bits else library.FieldType.FM64
    settings = library.RuntimeConfig(library.ProtocolKind.ABY3, ring, fraction_bits)
    parties = simulation.Simulator(3, settings)
    result, seconds = timed(lambda: simulation.sim_jax(parties, function)(*inputs))
    return result, seconds - compiling[0]


def spu(left: str, right: str) -> float:
    a, b = (np.load(path).astype("int32") for path in (left, right))
    product, seconds = on_spu(lambda x, y: x @ y, [a, b])
    require(np.array_equal(product, a.astype("float64") @ b.astype("float64")), "SPU")
    return seconds


def spu_ridge(left: str, right: str, fit: str, bound: str) -> float:
    """The series that crossalign uses, from the same public bound, with a penalty of 1."""
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    a, b = np.load(left), np.load(right)
    columns = a.shape[1] + b.shape[1] - 1
    top = int(len(a) * columns * float(bound) ** 2).bit_length()

    def ridge(a: Any, b: Any) -> Any:
        x, identity = jnp.hstack([a, b[:, 1:]]), jnp.eye(columns)
        e, w = identity - (x.T @ x + identity) / 2**top, x.T @ b[:, 0] / 2**top
        for _ in range(top + 5):
            e, w = e @ e, w + e @ w
        return w

    coefficients, seconds = on_spu(ridge, [a, b], 48)
    np.save(fit, coefficients)
    return seconds


def ridge_error(left: str, right: str, fit: str) -> float:
    b = np.load(right)
    x = np.hstack([np.load(left), b[:, 1:]])
    plain = np.linalg.solve(x.T @ x + np.eye(x.shape[1]), x.T @ b[:, 0])
    return float(np.abs(np.load(fit) - plain).max())


def mpyc(left: str, right: str) -> float:
    """Its parties listen on every interface, so this must be in a network namespace of its own."""
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("MPyC is run only where loopback is the one interface")
    set_flags, up = 0x8914, 1
    with socket.socket() as handle:
        fcntl.ioctl(handle, set_flags, struct.pack("16sH22x", b"lo", up))
    port = str(random.randrange(20000, 30000))
    command = [sys.executable, __file__, "mpyc-party", left, right, "--no-log", "-M3", "-B", port]
    parties = [
        subprocess.Popen([*command, f"-I{index}"], stdout=subprocess.PIPE) for index in range(3)
    ]
    try:
        return sum(float(party.communicate(timeout=600)[0]) for party in parties)
    finally:
        for party in parties:
            party.kill()


def mpyc_party(left: str, right: str, *_flags: str) -> float:
    from mpyc.runtime import mpc

    a, b = np.load(left), np.load(right)
    secret = mpc.SecInt(30)

    async def multiply() -> Any:
        x, y = mpc.input(secret.array(a), senders=0), mpc.input(secret.array(b), senders=1)
        return await mpc.output(x @ y)

    mpc.run(mpc.start())
    product, seconds = timed(lambda: mpc.run(multiply()))
    mpc.run(mpc.shutdown())
    require(np.array_equal(product, a @ b), "MPyC")
    return seconds


COMMANDS: dict[str, Callable[..., float]] = {
    "make": make,
    "check": check,
    "numpy": numpy,
    "crossalign": package,
    "flint": flint,
    "spu": spu,
    "spu-ridge": spu_ridge,
    "ridge-error": ridge_error,
    "mpyc": mpyc,
    "mpyc-party": mpyc_party,
}

if __name__ == "__main__":
    print(COMMANDS[sys.argv[1]](*sys.argv[2:]))
