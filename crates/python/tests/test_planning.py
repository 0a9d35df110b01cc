import pytest

import crossalign


def test_plans_are_ranked_and_can_be_run():
    plans = crossalign.plan((64, 64), (64, 64), servers=9, stragglers=1)
    assert all(plan["threshold"] <= 8 and plan["servers"] == 9 for plan in plans)
    assert set(plans[0]) == set(crossalign.Plan.__annotations__)
    assert plans[0]["cost"]["work_per_server"] < 64**3


def test_shapes_that_do_not_fit_are_refused():
    for shapes in [[(2, 3), (4, 2)], [(2, 2)], [(-1, 2), (2, 2)]]:
        with pytest.raises(crossalign.InputError):
            crossalign.plan(*shapes)


def test_the_audit_passes_the_default_and_catches_weaker_options():
    def verdicts(**options):
        audit = crossalign.audit(**options)
        assert set(audit) == set(crossalign.Audit.__annotations__)
        return audit["servers"], audit["master"], audit["master_with_servers"]

    assert verdicts(servers=7, colluding=2) == verdicts(inputs=3) == (True, True, True)
    assert verdicts(dealers="one-server") == (True, True, False)
    assert not verdicts(colluding=0)[0]


def test_errors_name_options_as_keywords():
    with pytest.raises(crossalign.OptionsError, match="use servers=5"):
        crossalign.matmul([[1]], [[1]], servers=4, colluding=2)


def test_declared_inputs_give_the_whole_jobs_cost():
    a, b = (crossalign.Source(name, (64, 64), "float64", 10) for name in "ab")
    seeded, full = (
        crossalign.plan(a, b, servers=3, no_seeds=it)[0]["estimate"] for it in (False, True)
    )
    share = 64 * 64 * 2 * seeded["lanes"]
    assert (seeded["upload_bytes"], full["upload_bytes"]) == ([2 * share + 32] * 2, [3 * share] * 2)
    assert 0 < seeded["error_bound"] < 1e-9 and 'precision="single"' in seeded["advice"][0]
    assert crossalign.plan((64, 64), (64, 64), precision="single")[0]["estimate"]["lanes"] == 4
    assert crossalign.plan((64, 64), (64, 64))[0]["estimate"] is None
    with pytest.raises(TypeError):
        crossalign.plan(a, (64, 64))
