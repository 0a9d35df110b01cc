"""Expressions mean what they do in NumPy, and ridge what it does in scikit-learn."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from trial import trial

import crossalign

RANDOM = np.random.default_rng(16)
NAMES = {"sum": np.sum, "mean": np.mean}
NAMES.update(vstack=lambda *parts: np.vstack(parts), hstack=lambda *parts: np.hstack(parts))


@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
@pytest.mark.parametrize(
    "text, shapes",
    [
        ("(A@B + C) @ B.T - 0.5*A", [(2, 3, 4), (4, 5), (5,)]),
        ("(A @ B) @ (B @ A.T)", [(3, 4), (4, 4)]),
        ("(A @ B) * (A @ A) + 1", [(4,), (4,)]),
        ("A.T * B[1, ::-2, None]", [(2, 3, 4), (2, 6)]),
        ("sum(A * B, axis=-1) - mean(A)", [(3, 1, 4), (2, 4)]),
        ("hstack(A, B[0], sum(A))[1:-1] ** 3", [(3,), (2, 2)]),
        ("vstack(A, B, A[::-1]).T @ vstack(B, A, A) / 4", [(3,), (2, 3)]),
        ("A[:, :0] @ A[:0] + A[5:].sum(axis=0) - A", [(3, 3)]),
        ("(A - A.mean(axis=0, keepdims=True)).T @ A", [(7, 2)]),
    ],
)
def test_numpys_meaning(text, shapes, dtype):
    inputs = [(RANDOM.normal(size=shape) * 3).astype(dtype) for shape in shapes]
    result, report = crossalign.evaluate(text, *inputs, report=True)
    plain = eval(text, {**NAMES, **dict(zip("ABC", inputs, strict=False))})
    precise = eval(
        text,
        {**NAMES, **{n: it.astype(np.longdouble) for n, it in zip("ABC", inputs, strict=False)}},
    )
    assert result.shape == plain.shape
    assert result.dtype == (plain.dtype if plain.dtype.kind == "f" else np.int64)
    assert np.abs(result - precise).max() <= report["error_bound"] + 1e-15
    assert report["error_bound"] <= 1e3 * np.finfo(
        result.dtype if dtype != np.int16 else float
    ).eps * (np.abs(plain).max() + 30)


@pytest.mark.parametrize("penalty", [1e-6, 0.1, 1, 1000])
@pytest.mark.parametrize("rows, columns, outcomes", [(200, 6, ()), (200, 6, (3,)), (4, 9, ())])
def test_ridge(penalty, rows, columns, outcomes):
    x, y = RANDOM.normal(size=(rows, columns)), RANDOM.normal(size=(rows, *outcomes))
    fit, report = crossalign.evaluate(f"ridge(A, B, {penalty})", x, y, report=True)
    plain = Ridge(alpha=penalty, fit_intercept=False, solver="svd").fit(x, y).coef_.T
    assert np.abs(fit - plain).max() <= min(1e-9, report["error_bound"] + 1e-14)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_ridge_of_zeros_is_zero(dtype):
    x, y = (RANDOM.normal(size=shape).astype(dtype) * 1000 for shape in [(60, 4), 60])
    for inputs in (0 * x, y), (x, 0 * y):
        assert crossalign.evaluate("ridge(A, B, 1)", *inputs).tolist() == [0] * 4


def test_parties_with_different_rows_fit_one_regression():
    table = RANDOM.normal(size=(90, 5)).clip(-4, 4)
    with trial(["ann", "ben"], servers=3) as site:
        job, ann, ben = (site.folder / name for name in ["job.toml", "ann", "ben"])
        sources = [crossalign.Source(name, (64, 5), float, 4) for name in ["ann", "ben", "ann"]]
        fit = "x = vstack(A, B, C); ridge(x[:, :3], x[:, 3:], 0.5)"
        crossalign.new_job(
            job, cluster=site.cluster, sources=sources, master=["ann", "ben"], expression=fit
        )
        agreed = crossalign.read_job(job)
        assert (agreed["expression"], agreed["masters"], agreed["repeat"]) == (
            fit,
            ["ann", "ben"],
            None,
        )
        assert (
            crossalign.plan(*sources, expression=fit)[0]["estimate"] == agreed["plan"]["estimate"]
        )
        with pytest.raises(crossalign.InputError, match="pad=True"):
            crossalign.share(job, table[:30], identity=ben)
        crossalign.share(job, table[:30], identity=ben, pad=True)
        crossalign.share(job, table[30:50], identity=ann, pad=True, input="A")
        crossalign.share(job, table[50:].T, identity=ann, pad=True, input="C", transpose=True)
        plain = Ridge(alpha=0.5, fit_intercept=False).fit(table[:, :3], table[:, 3:]).coef_.T
        for master in ann, ben:
            result, report = crossalign.collect(job, identity=master, report=True)
            assert (
                np.abs(result - plain).max()
                <= report["error_bound"]
                <= agreed["plan"]["estimate"]["error_bound"]
                < 1e-9
            )


def test_a_source_is_warned_of_unequal_weights_before_anything_is_sent():
    with trial(["ann", "ben"], servers=3) as site:
        job, ann, ben = (site.folder / name for name in ["job.toml", "ann", "ben"])
        agreed = {"cluster": site.cluster, "master": "ben", "expression": "A + 1e-30*B"}
        sources = [crossalign.Source(name, (1,), float, 4) for name in ["ann", "ben"]]
        with pytest.warns(crossalign.JobWarning, match="can separate"):
            crossalign.new_job(job, sources=sources, lanes="wide", **agreed)
        # Warnings are errors here, so this one ends the call. Other data is taken afterwards.
        with pytest.raises(crossalign.JobWarning, match="can separate"):
            crossalign.share(job, [1.0], identity=ann)
        with pytest.warns(crossalign.JobWarning, match="can separate"):
            crossalign.share(job, [2.0], identity=ann)
            crossalign.share(job, [3.0], identity=ben)
            assert crossalign.collect(job, identity=ben).tolist() == [2.0]
