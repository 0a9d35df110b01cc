"""`matmul`, `chain` and `evaluate` against NumPy."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import crossalign
from crossalign import InputError, JobWarning, OptionsError, matmul

INTEGERS = ["?", "i1", "i2", "i4", "i8", "q", "u1", "u2", "u4", "u8", ">i4", ">u8"]
FLOATS = ["f2", "f4", "f8", ">f4", ">f8", "g"]


def numbers(*shape, dtype="i8"):
    generator = np.random.default_rng(shape)
    return (generator.random(shape) * 200 - 100 * (np.dtype(dtype).kind != "u")).astype(dtype)


def exactly(array):
    return np.vectorize(lambda x: Fraction(*x.as_integer_ratio()), otypes="O")(array.astype("g"))


def assert_same(found, expected):
    assert (type(found), found.dtype, found.shape) == (
        type(expected),
        expected.dtype,
        expected.shape,
    )
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("dtype", INTEGERS)
def test_integers_of_every_type_are_exact_int64(dtype):
    a, b = numbers(5, 40, dtype=dtype), numbers(40, 3, dtype=dtype)
    assert_same(matmul(a, b), a.astype("i8") @ b.astype("i8"))


@pytest.mark.parametrize("left", FLOATS)
@pytest.mark.parametrize("right", ["i1", "i8", "f4", "g"])
def test_floats_have_numpys_type_and_keep_their_bound(left, right):
    a, b = numbers(4, 30, dtype=left) / 3, numbers(30, 2, dtype=right)
    product, report = matmul(a, b, report=True)
    assert product.dtype == ("f4" if np.result_type(a, b).itemsize <= 4 else "f8")
    assert np.abs(exactly(product) - exactly(a) @ exactly(b)).max() <= report["error_bound"]
    assert report["error_bound"] < (0.1 if product.dtype == "f4" else 1e-8)


@pytest.mark.parametrize(
    "shapes",
    [
        [(4,), (4,)],
        [(3, 4), (4,)],
        [(4,), (4, 2)],
        [(5, 3, 4), (4, 2)],
        [(4,), (5, 4, 2)],
        [(2, 1, 3, 4), (5, 4, 2)],
        [(0, 4), (4, 2)],
        [(3, 0), (0, 2)],
        [(0, 3, 4), (4, 2)],
        [(300, 200), (200, 250)],
    ],
)
def test_shapes_follow_numpy(shapes):
    a, b = (numbers(*shape) for shape in shapes)
    assert_same(matmul(a, b), a @ b)


def packed_field(array):
    records = np.zeros(array.shape, [("flag", "u1"), ("value", array.dtype)])
    records["value"] = array
    return records["value"]


def unaligned(array):
    return np.frombuffer(b"." + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize("dtype", ["i8", "f8", "?", "O"])
@pytest.mark.parametrize(
    "view",
    [
        np.asfortranarray,
        lambda a: a[::-1],
        lambda a: a[::-2, ::-3],
        lambda a: a[1:, 2::2].T,
        lambda a: a[3:4:5, ::-1],
        lambda a: np.broadcast_to(a[2], (4, 12)),
        lambda a: np.lib.stride_tricks.sliding_window_view(a[0], 5),
        lambda a: a[:0, ::-1],
    ],
)
def test_any_stride(view, dtype):
    a = view(numbers(9, 12).astype(dtype))
    np.testing.assert_array_equal(matmul(a, a.T), a.astype("i8") @ a.T.astype("i8"))


@pytest.mark.parametrize(
    "view", [packed_field, unaligned, np.ma.array, np.ndarray.tolist, memoryview]
)
def test_other_holders(view):
    a = numbers(3, 3)
    assert_same(matmul(view(a), a), a @ a)


def test_a_true_that_is_not_one_counts_as_one():
    assert matmul(np.array([2, 0, 255], "u1").view("?"), [1, 1, 1]) == 2


def test_a_product_past_int64_is_pythons_own_integers():
    a = np.full((2, 2), 2**62)
    product = matmul(a, a)
    assert product.dtype == object and product.tolist() == [[2**125] * 2] * 2
    assert matmul([10**30, -1], [10**20, 1]) == 10**50 - 1


def test_integers_that_numpy_would_join_as_floats_stay_exact():
    assert matmul([2**63 + 1, -1], [1, 1]) == 2**63
    frame = pd.DataFrame({0: np.array([2**63 + 1], "u8"), 1: [-2]})
    assert matmul(frame, [1, 1]).tolist() == [2**63 - 1]
    small = pd.DataFrame({0: np.array([2**40 + 1], "u8"), 1: [1]})
    for mixed in [small, [[np.uint64(2**40 + 1), np.int64(1)]]]:
        assert_same(matmul(mixed, [2**20 + 1, 0]), np.array([(2**40 + 1) * (2**20 + 1)]))


def test_fractions_and_decimals_keep_the_bound():
    product, report = matmul([Fraction(1, 3), Decimal("0.1")], [3, 10], report=True)
    assert abs(product - 2) <= report["error_bound"] < 1e-12


def test_out_gets_the_product_or_is_left_alone():
    a, out = numbers(3, 3), np.zeros((3, 3), "f8")
    assert matmul(a, a, out=out) is out
    np.testing.assert_array_equal(out, a @ a)
    for bad, words in [
        (np.zeros((3, 3), "i1"), "cannot hold"),
        (np.zeros((3, 3), "u8"), "cannot hold"),
        (np.zeros(3), "shape"),
    ]:
        with pytest.raises(InputError, match=words):
            matmul(a, a, out=bad)
        assert not bad.any()
    with pytest.raises(InputError, match="cannot hold"):
        matmul([[2**53 + 1]], [[1]], out=np.zeros((1, 1)))


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "gcsa-na", "partition": (2, 1, 2), "dealers": "sources"},
        {"scheme": "gcsa-na", "groups": 2, "group_size": 2, "threads": 1},
        {"scheme": "n-csa-na", "colluding": np.int64(2), "stragglers": 1, "simulate_down": [1]},
        {"scheme": "strassen-na", "levels": 1},
        {"scheme": "ep-na", "servers": 8, "partition": None},
        {"scheme": "ps", "precision": "double"},
        {"scheme": "inner-na", "servers": 5, "no_seeds": True},
    ],
)
def test_keywords_choose_the_scheme(options):
    a, b = numbers(4, 6, 6), numbers(4, 6, 8)
    product, report = matmul(a, b, report=True, **options)
    assert_same(product, a @ b)
    assert report["scheme"] == options["scheme"]
    assert set(report) == set(crossalign.Report.__annotations__)


def test_transposes():
    a, b = numbers(2, 4, 3), numbers(5, 4)
    assert_same(matmul(a, b, transpose_a=True, transpose_b=True), a.swapaxes(1, 2) @ b.T)


def test_a_liar_is_corrected_and_named():
    product, report = matmul([2, 3], [4, 5], byzantine=1, simulate_corrupt=[2], report=True)
    assert (product, report["corrupt"]) == (23, [2])


def test_chains_and_expressions():
    a, b, c = numbers(3, 4), numbers(4, 5), numbers(5, 3)
    assert_same(crossalign.chain(a, b, c), a @ b @ c)
    value, report = crossalign.evaluate("A@B - 2*C*C", a, b, c.T, report=True)
    assert_same(value, a @ b - 2 * c.T * c.T)
    assert report["scheme"] == "n-csa-na"


def test_frames_in_different_orders_are_refused():
    a, b = pd.DataFrame([[1, 2]], columns=["x", "y"]), pd.Series({"y": 10, "x": 100})
    with pytest.raises(
        InputError, match="columns of input 1 and the entries of input 2 are in different"
    ):
        matmul(a, b)
    assert matmul(a, b, ignore_labels=True) == [210]
    assert matmul(a.T, b.sort_index(), transpose_a=True) == [120]
    with pytest.warns(JobWarning, match="no label in common"):
        matmul(a, pd.Series({"p": 1, "q": 2}))


def test_a_shuffled_frame_is_refused_beside_one_that_merely_counts():
    frame = pd.DataFrame({"x": [1, 2, 3]})
    with pytest.raises(InputError, match="different orders"):
        matmul(frame.T, frame.iloc[[2, 0, 1]])


def test_a_vector_inside_a_chain_hands_on_the_rows_before_it():
    square = pd.DataFrame([[1, 0], [0, 1]], index=["y", "x"], columns=["x", "y"])
    middle, last = pd.Series([1, 10], ["x", "y"]), pd.Series([1, 0], ["x", "y"])
    for product in [crossalign.chain, lambda *inputs: crossalign.evaluate("A@B@C", *inputs)]:
        assert product(square, middle, last[::-1]) == square @ middle @ last == 10
        with pytest.raises(InputError, match="rows of input 1 and the entries of input 3"):
            product(square, middle, last)


def test_a_series_is_added_along_the_columns():
    frame = pd.DataFrame([[1, 2], [3, 4]], index=["p", "q"], columns=["x", "y"])
    row = pd.Series({"x": 10, "y": 20})
    assert_same(crossalign.evaluate("A+B", frame, row), (frame + row).to_numpy())
    with pytest.raises(InputError, match="columns of input 1 and the entries of input 2"):
        crossalign.evaluate("A+B", frame, row[::-1])


@pytest.mark.parametrize(
    "ours, theirs, words",
    [
        ([0, 1], [1.0, 0.0], "different orders"),
        (["\u00e9", "\u00e8"], ["e\u0300", "e\u0301"], "different orders"),
        (pd.date_range("2024-01-01", periods=2), ["2024-01-02", "2024-01-01"], "different orders"),
        (["a", "b"], ["a", "c"], "only some labels in common"),
    ],
)
def test_labels_are_compared_by_what_they_mean(ours, theirs, words):
    with pytest.raises(InputError, match=words):
        matmul(pd.Series([1, 2], ours), pd.Series([3, 4], theirs))


def test_data_in_the_wrong_place_is_not_echoed():
    with pytest.raises(TypeError, match="job=<list>") as caught:
        crossalign.share([31337], [1], identity="alice")
    assert "31337" not in str(caught.value)


def test_a_warning_points_at_the_caller():
    with pytest.warns(JobWarning, match="hides nothing") as caught:
        matmul([1], [1], colluding=0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "options, kind, words",
    [
        (
            {"servers": 7, "partition": (2, 1, 2)},
            OptionsError,
            "9 servers are needed .* use servers=9",
        ),
        ({"scheme": "magic"}, OptionsError, "use one of gcsa-na"),
        ({"servers": -1}, OptionsError, "servers=-1 cannot be used"),
        ({"partition": (2, 2)}, OptionsError, "partition="),
        ({"threads": 0}, OptionsError, "at least 1"),
        ({"cluster": "cluster.toml"}, OptionsError, "give both"),
        ({"servers": "5"}, TypeError, "servers='5' cannot be used"),
        ({"transpose_a": "False"}, TypeError, "True or False"),
        ({"report": "report.json"}, TypeError, "True or False"),
        ({"out": np.broadcast_to(0, (1, 1))}, InputError, "read-only"),
        ({"sevrers": 5}, TypeError, "unexpected keyword argument 'sevrers'"),
        ({"simulate_down": [2]}, crossalign.UnavailableError, "server 2"),
        ({"byzantine": 1, "simulate_corrupt": [1, 2]}, crossalign.CorruptError, ""),
    ],
)
def test_each_failure_has_its_exception(options, kind, words):
    with pytest.raises(kind, match=words or None):
        matmul([[1]], [[1]], **options)


@pytest.mark.parametrize(
    "b, kind, words",
    [
        ([1, 2, 3], InputError, "does not fit"),
        (3, InputError, "single number"),
        ([1, np.nan], InputError, "second input"),
        ([1.5, 10**400], InputError, "too large"),
        (np.ma.array([1, 2], mask=[0, 1]), InputError, "masked"),
        ([[1], [1, 2]], InputError, "rectangular"),
        ([1j, 2], TypeError, "imaginary"),
        (["1", "2"], TypeError, "real numbers"),
        ([1, None], TypeError, "NoneType"),
        (scipy.sparse.eye(2), TypeError, "toarray"),
    ],
)
def test_bad_input_is_refused(b, kind, words):
    with pytest.raises(kind, match=words):
        matmul([1, 2], b)


def test_an_input_error_is_a_value_error_that_names_the_input():
    with pytest.raises(ValueError) as caught:
        matmul([1.0], [np.inf])
    assert caught.value.input == 1
