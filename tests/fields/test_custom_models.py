"""Several fields and any potential, against independent values, the built-in forms, and thermodynamics."""

import math
import re

import numpy as np
import pytest
from commands import ROOT
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from references import BINARY, ENTROPY, FIELDS, FREE, HEX_7, HEXAGONS, custom, example
from solving import both, case_of, plan_of, solved

import pgb
from pgb.bulk import compare
from pgb.bulk.grains import bulks_of
from pgb.parallel.ranks import Ranks
from pgb.physics.functional import Functional

SIGMA_7 = FREE["hexagonal Σ7"].gamma
ALLOY = case_of(BINARY).model


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.medium] * (" " in name)) for name in FIELDS])
def test_the_reference_values(name):
    known = FIELDS[name]
    found = solved(f"{known.options} --accuracy {known.tolerance / 2}")
    assert found["gamma"] == pytest.approx(known.gamma, abs=known.tolerance)
    assert found["bulk_energy"] == pytest.approx(known.bulk_energy, abs=1e-7)
    assert found["mu"] == pytest.approx(known.mu, abs=1e-6)
    assert {key: found["excess"][key] for key in known.excess} == pytest.approx(known.excess, rel=0.04)
    assert (found["stable"], found["warnings"], found["excess_mass"]) == (
        True,
        [],
        next(iter(found["excess"].values())),
    )


def test_one_field_written_out_is_the_built_in_form():
    written = custom(fields__psi__mean=-0.3, kernels__psi__psi="(1 - k^2)^2 - 0.3", potential="psi^4/4")
    ours, theirs = (solved(f"{model} {HEX_7} --starts 2") for model in (written, HEXAGONS))
    for key in ("gamma", "bulk_energy", "mu", "excess", "L"):
        assert ours[key] == pytest.approx(theirs[key], rel=1e-7)


@pytest.mark.parametrize(
    "keys",
    [
        {"filters__s__field": "n", "filters__s__kernel": "(1 - k^2)^2 - 0.3", "potential": "n*s/2 + n^4/4"},
        {"kernels__n__n": "(1 - k^2)^2", "potential": "log(exp(n^4/4)) + sqrt(n^4)/10 - n^2/4 + 1e-30*sin(n)"},
        # c follows n² exactly, which takes n⁴/4 off the potential.
        {"fields__c__mu": 0, "kernels__n__n": "(1 - k^2)^2 - 0.3", "potential": "n^4/2 + c^2 - c*n^2"},
        # And here it follows n through a kernel, which takes 0.1 off that of n.
        {
            "fields__c__mu": 0,
            "kernels__n__n": "(1 - k^2)^2 - 0.3 + 0.1*(1 + k^2)",
            "kernels__c__c": "10*(1 + k^2)",
            "kernels__c__n": "1 + k^2",
            "potential": "n^4/4",
        },
    ],
    ids=["a filter for the kernel", "no polynomial", "a field with no kernel", "a cross kernel"],
)
def test_the_same_energy_in_other_words(keys):
    found = solved(f"{custom(fields__n__mean=-0.3, **keys)} {HEX_7} --starts 2 --accuracy 2e-7")
    assert abs(found["gamma"] - SIGMA_7) <= found["gamma_error"] + 1e-9 <= 3e-7


def mixed(matrix):
    """The binary model in the fields (a, b), where (n, c) = matrix · (a, b)."""
    (na, nb), (ca, cb) = matrix
    n, c, s = f"({na!r}*a + {nb!r}*b)", f"({ca!r}*a + {cb!r}*b)", f"({na!r}*sa + {nb!r}*sb)"

    def kernel(by_n, by_c):
        return f"{by_n!r}*((1 - k^2)^2 - 0.02) + {by_c!r}*4*k^2"

    return pgb.Model.custom(
        fields={name: {"mean": mean} for name, mean in zip("ab", np.linalg.solve(matrix, [0, 0.2]))},
        kernels={
            "a": {"a": kernel(na * na, ca * ca), "b": kernel(na * nb, ca * cb)},
            "b": {"b": kernel(nb * nb, cb * cb)},
        },
        filters={f"s{name}": {"field": name, "kernel": "k^4 - k^2"} for name in "ab"},
        potential=f"{n}^4/4 - 0.2*{n}^3 - 0.9*{c}^2*{n}^2 + 0.044*{c}^2 + {c}^4 + 0.1*{c}*{n}*{s}",
    )


@pytest.mark.medium
@settings(max_examples=6, phases=[Phase.generate])  # to shrink a failure would take minutes
@given(
    st.floats(-0.7, 0.7), st.floats(-0.7, 0.7), st.sampled_from([1e-4, -1.0, 1e3]), st.sampled_from([1e-5, 1.0, -1e4])
)
def test_a_linear_change_of_the_fields_changes_no_gamma(upper, lower, first, second):
    matrix, known = [[first, upper * second], [lower * first, second]], FIELDS["binary"]
    crystal = pgb.solve_bulk(model := mixed(matrix), relax_cell=True)
    found = pgb.solve(model, *crystal.bicrystal(angle="2*atan(sqrt(3)/5)"), accuracy=1e-6, starts=2).summary
    assert abs(found["gamma"] - known.gamma) <= found["gamma_error"] + 2e-8 <= 1.1e-6
    assert np.dot(matrix, list(found["excess"].values())) == pytest.approx(list(known.excess.values()), rel=0.01)
    assert np.dot(list(known.mu.values()), matrix) == pytest.approx(list(found["mu"].values()), rel=1e-5)


@pytest.mark.parametrize("given", [["c"], ["n", "c"]])
def test_mu_leads_back_to_the_means_that_have_it(given):
    at_means = pgb.solve_bulk(ALLOY, relax_cell=True).bulk
    fields = {
        name: {"mu": mu} if name in given else {"mean": mean}
        for name, mean, mu in zip("nc", at_means.means, at_means.mu)
    }
    found = pgb.solve_bulk(pgb.Model.custom(**ALLOY.parameters | {"fields": fields}), relax_cell=True).bulk
    assert (*found.means, found.energy) == pytest.approx((0, 0.2, at_means.energy), abs=1e-9)


def test_mu_and_the_stress_are_derivatives_of_the_energy():
    def solved_at(c=0.2, q=1.0):
        waves = (q * np.array([[1, 0.5], [0, math.sqrt(0.75)], [0, 0]])).tolist()
        model = pgb.Model.custom(**ALLOY.parameters | {"fields": {"n": {"mean": 0}, "c": {"mean": c}}})
        return pgb.solve_bulk(model, pgb.Phase("own", waves, [[1, 0], [0, 1], [1, -1]])).bulk

    h, bulk = 1e-5, solved_at()
    assert (solved_at(c=0.2 + h).energy - solved_at(c=0.2 - h).energy) / (2 * h) == pytest.approx(bulk.mu[1], rel=1e-6)
    assert (solved_at(q=1 + h).energy - solved_at(q=1 - h).energy) / (2 * h) == pytest.approx(
        bulk.stress.trace(), rel=1e-6
    )


@pytest.mark.parametrize("right", ["liquid", pytest.param("lamellar", marks=pytest.mark.medium)])
def test_an_alloy_keeps_its_composition_and_meets_another_phase(right):
    hint = custom(fields__n__mean=0.15, kernels__n__n="(1 - k^2)^2 - 0.1", kernels__c__c="1 + 4*k^2") * (
        right != "liquid"
    )
    left, other = bulks_of(case_of(f"{BINARY} {hint} --set bulk.coexist=true --set right.phase={right}"), Ranks())
    assert (left.means[1], other.phase.name) == (0.2, right)
    assert (*left.mu, left.grand_potential) == pytest.approx((*other.mu, other.grand_potential), abs=1e-11)
    assert abs(left.means - other.means).min() > 1e-3


@pytest.mark.medium
def test_an_alloy_against_its_melt():
    found = solved(f"{BINARY} --set bulk.coexist=true --set right.phase=liquid --accuracy 1%")
    assert (found["excess"], found["stable"]) == ({"n": None, "c": None}, True)
    assert 0.1 < found["gamma"] / FIELDS["binary"].gamma < 0.5


@pytest.mark.slow
def test_the_ranking_compares_at_all_the_means_and_at_all_mu():
    hexagons = pgb.solve_bulk(ALLOY, relax_cell=True).bulk
    ranking = {entry["phase"]: entry for entry in compare.ranking(hexagons, {})}
    assert ranking["bcc"]["energy"] == pytest.approx(pgb.solve_bulk(ALLOY, "bcc", relax_cell=True).energy, abs=1e-9)
    assert ranking["liquid"]["energy"] == pytest.approx(0.044 * 0.2**2 + 0.2**4)
    # At a given μ a phase may choose its means, and so does better than with the hexagons'.
    at_our_means = ranking["bcc"]["energy"] - hexagons.mu @ hexagons.means
    assert hexagons.grand_potential < ranking["bcc"]["grand_potential"] < at_our_means


def test_a_compound_has_only_the_symmetry_of_its_sites_with_their_fields():
    line = f"{example('boron-nitride')} --set left.angle=0 --accuracy 1% --starts 4 --set right.angle="
    assert len(plan_of(f"{line}0").bicrystal.left.bulk.symmetry.rotations) == 6
    assert abs(solved(f"{line}120deg")["gamma"]) < 1e-4 < 0.05 < solved(f"{line}60deg")["gamma"]


@pytest.mark.medium
def test_a_quasiperiodic_boundary_and_its_snap_in_larger_cells():
    line = f"{BINARY} --theta 8.3deg --accuracy 2% --starts 2"
    given, snapped = solved(line), solved(f"{line} --snap 0.7deg --cells 2")
    assert (given["dimension"], snapped["dimension"], snapped["search"]["cells"]) == (2, 1, 2)
    assert snapped["gamma"] == pytest.approx(given["gamma"], rel=0.05)
    assert snapped["excess"] == pytest.approx(given["excess"], rel=0.1)


@pytest.mark.medium
def test_a_quasicrystal_beside_a_field_that_follows_it():
    model = pgb.Model.custom(
        {"n": {"mean": 0}, "c": {"mu": 0}},
        {"n.n": "100*(1 - k^2)^2*(q^2 - k^2)^2"},
        "n^4/2 - n^3/3 + c^2 - c*n^2",
        parameters={"q": "2*cos(pi/12)"},
    )
    alone = pgb.solve_bulk(pgb.Model(c=100, epsilon=0), "dodecagonal")
    assert pgb.solve_bulk(model, "dodecagonal").energy == pytest.approx(alone.energy, rel=1e-6)


def test_a_start_outside_the_domain_is_brought_inside():
    found = solved(f"{ENTROPY} {HEX_7} --starts 1 --set solver.perturbation=0.5 --accuracy 1e-5")
    assert found["gamma"] == pytest.approx(FIELDS["entropy"].gamma, abs=1e-5)


def test_only_a_quartic_goes_without_a_measure_of_its_aliasing():
    line = f"{HEX_7} --L 30 --N 100 --NF 10 --starts 1 --set solver.transform=matrix"
    assert solved(f"{ENTROPY} {line}")["gamma_error_parts"]["aliasing"] > 0
    assert solved(f"{BINARY} {line}")["gamma_error_parts"]["aliasing"] == 0


def test_the_term_that_the_architecture_adds(monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.DOTALL)
    exec(code, names := {})
    plain = case_of(HEXAGONS).model.functional
    added = Functional(**vars(plain) | {"identity": "with it", "terms": (*plain.terms, names["Sextic"](0.4))})
    written = custom(fields__n__mean=-0.3, kernels__n__n="(1 - k^2)^2 - 0.3", potential="n^4/4 + 0.4*n^6/6")
    expected = solved(f"{written} {both('hex')} {HEX_7} --starts 1")["gamma"]
    monkeypatch.setattr(pgb.Model, "functional", added)
    assert solved(f"{HEXAGONS} {HEX_7} --starts 1")["gamma"] == pytest.approx(expected, rel=1e-6)
    assert expected != pytest.approx(SIGMA_7, rel=0.01)
