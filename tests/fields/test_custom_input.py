"""A custom model's keys, names and expressions; and what it is told when they cannot work."""

import math
import pickle
import shlex
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from commands import assert_one_message, pgb, python, require
from hypothesis import given
from hypothesis import strategies as st
from references import BINARY, ENTROPY, HEX_7, custom, example
from solving import case_of, plan_of, solved

from pgb import InputError, Model, Phase, solve_bulk
from pgb.case import formula, sources

KERNEL = {"n": {"n": "(1 - k^2)^2 - 0.3"}}
TERMS = st.recursive(
    st.sampled_from(["n", "c", "0.7", "w"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("{}({})".format, st.sampled_from(["sin", "tanh", "atan", "abs"]), inner)
        | st.builds(
            str.format, st.sampled_from(["log(2 + {}^2)", "1/(3 + {}^2)", "(1 + {}^2)^1.5", "max({}, 0.123)"]), inner
        )
    ),
    max_leaves=6,
)


@given(TERMS)
def test_a_potential_and_its_derivatives_against_plain_arithmetic(term):
    text = f"n^6 + c^2 + 0.01*tanh({term})"
    model = Model.custom({"n": {"mean": 0.31}, "c": {"mean": 0.47}}, KERNEL, text, parameters={"w": -1.3})
    potential, tree = model.functional.potential, formula.parsed(text, ["n", "c"], {"w": -1.3}, "")
    point, direction, h = np.array([[0.337], [-0.611]]), np.array([[0.8], [0.6]]), 1e-5
    assert potential.energy(point) == pytest.approx(formula.FLOATS.value(tree, dict(zip("nc", point))), rel=1e-12)
    energies, forces = zip(*(potential.energy_and_force(point + step * direction) for step in (-h, h)))
    assert np.vdot(potential.force(point), direction) == pytest.approx(
        (energies[1] - energies[0])[0] / (2 * h), abs=1e-8
    )
    for image in (potential.hessian_times(point, direction), potential.hessian(point)[..., 0] @ direction):
        assert image == pytest.approx((forces[1] - forces[0]) / (2 * h), abs=1e-7)


def test_names_keep_their_letter_case_and_fields_their_order():
    Path("case.toml").write_text(
        '[MODEL]\nForm = "custom"\nFIELDS = { n.Mean = -0.3, N.mean = 0.1, "λ".mu = 0.2, lambda.mean = 0 }\n'
        'kernels.n.n = "(1 - K²)² - 0.3"\npotential = "n^4/4 + Eps2*(N^2 + λ² + 2lambda^2) + eps2*EXP(N)"\n'
        "[model.parameters]\nEps2 = 2\neps2 = 0",
        "utf-8",
    )
    case = case_of("case.toml --set model.fields.n.mu=-0.3 --set model.parameters.Eps2=3")
    assert case.model.functional.names == ("n", "N", "λ", "lambda")
    assert case.model.functional.held[:2] == ((None, -0.3), (0.1, None))
    assert case.model.functional.potential.energy(np.ones((4, 1))) == pytest.approx(1 / 4 + 3 * 4)
    assert sources.resolve(sources.from_toml(case.to_toml(), "")) == case
    assert Model.custom(**case.model.parameters) == pickle.loads(pickle.dumps(case.model)) == case.model


def test_the_wave_number_is_that_of_the_softest_mixture():
    """The first field alone has no shell. With c eliminated it has 1 − 2k² + k⁴/2 + …, whose minimum is near √2."""
    model = Model.custom({"n": {"mean": 0}, "c": {"mean": 0}}, {"n.n": "1 + k^4/2", "n.c": "k", "c.c": 0.5}, "n^4")
    assert model.scales == pytest.approx([math.sqrt(2)], rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"potential": "n^4 + q*c"}, "q is unknown"),
        ({"potential": "n^4 + C"}, "C is unknown"),
        ({"potential": "n^4 + k*c"}, "cannot have k"),
        ({"potential": "n^4 + __import__('os')"}, "__import__ is unknown"),
        ({"potential": "n^4 + c.real"}, "real is unknown"),
        ({"potential": "n^4 + 9^9^9^9*c"}, "no finite value"),
        ({"potential": "n^4 + c/0"}, "no finite value"),
        ({"potential": "n^4/2c"}, "/2c can be read in two ways"),
        ({"potential": "n" + "+n" * 499}, "too many terms"),
        ({"potential": "n" + "+n" * 500}, "at most 1000 characters"),
        ({"potential": "n^4 + log(c - 1)"}, "n = 0, c = 0.2: they are outside its domain"),
        ({"potential": "-n^4"}, "not bounded below"),
        ({"potential": "n^3 + c^2"}, "not bounded below"),
        ({"potential": "n^4/4 - n^3/5 + c^2 - c^4 - 3*c*n^2"}, "not bounded below"),
        ({"kernels__c__c": "-k^2"}, "not bounded below"),
        ({"kernels__n__c": "3*k^4"}, "not bounded below"),
        ({"potential": "n^4/4 - n^3/5 - n^2/10 - c^2 + c^4"}, "hex is unstable to a separation"),
        ({"kernels__c__c": "1/k^2"}, "model.kernels.c.c is not finite at k = 0"),
        ({"kernels__c__c": "n*k"}, "n is unknown"),
        ({"kernels__n__n": "k^2"}, "no minimum at a finite k"),
        ({"kernels__n__n": "1 + k^2"}, "list first the field that carries the crystal"),
        ({"kernels__n__x": 1}, "the field x is unknown"),
        ({"kernels__n__c": 1, "kernels__c__n": 1}, "give either model.kernels"),
        ({"kernels__n": 1}, "write model.kernels.A.B"),
        ({"filters__s__field": "s"}, "the field s is unknown"),
        ({"filters__t__field": "n"}, "model.filters.t needs the key kernel"),
        ({"fields__k__mean": 0}, "taken by k, pi or a function"),
        ({"fields__exp__mean": 0}, "taken by k, pi or a function"),
        ({"fields__2x__mean": 0}, "must be up to 40 letters"),
        ({"fields__x__mean": 0}, "model.fields.x is in no kernel"),
        ({"fields__c__man": 0}, "write model.fields.NAME.mean or model.fields.NAME.mu"),
        ({f"fields__{name}__mean": 0 for name in "xyz"}, "has 5 entries, and the limit is 4"),
        ({"parameters__c": 1}, "have one name"),
        ({"r": 1}, 'model.r belongs to model.form = "pfc"'),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_work_gets_one_message(keys, cause):
    with pytest.raises(InputError) as caught:
        plan_of(f"{BINARY} {custom(**keys)}")
    assert cause in str(caught.value)


def test_a_python_function_is_no_potential():
    with pytest.raises(InputError, match="expected an expression as text"):
        Model.custom({"n": {"mean": 0}}, KERNEL, lambda n: n**4)


@pytest.mark.medium
def test_a_grain_that_separates_only_beside_the_boundary():
    potential = "n^4/4 - 0.2*n^3 - 0.9*c^2*n^2 - 0.02*c^2 + c^4 + 0.1*c*n*s"
    with pytest.raises(InputError, match="separates into a crystal of another composition"):
        solved(f"{BINARY} {custom(potential=potential)} {HEX_7} --accuracy 1%")


@pytest.mark.medium
def test_a_filter_that_runs_away_on_a_fine_grid():
    done = pgb("run", *shlex.split(f"{BINARY} {HEX_7} --L 25 --N 900"), ranks=2)
    assert_one_message(done, "not bounded below", "coarser grid")


def test_a_custom_run_is_free_and_names_what_it_does_not_use():
    assert case_of(f"{ENTROPY} --set model.parameters.misft=1").remarks.warnings == (
        "model.parameters.misft is in no expression, and so has no effect",
    )
    with pytest.raises(InputError, match="leave the run free"):
        case_of(f"{ENTROPY} --set solver.free=false")
    with pytest.raises(InputError, match=r"model\.fields belongs to model\.form = .custom"):
        case_of("--set model.fields.n.mean=0")


def test_a_structure_files_species_go_to_the_fields_of_their_names():
    require(find_spec("ase"), "ASE")
    model = case_of(example("boron-nitride")).model
    head = '2\nLattice="2.5 0 0 -1.25 2.1650635095 0 0 0 20" Properties=species:S:1:pos:R:3\n'
    Path("bn.extxyz").write_text(f"{head}N 0 1.443375673 0\nB 1.25 0.7216878365 0\n")
    sheet = solve_bulk(model, Phase("sheet", file="bn.extxyz"))
    assert sheet.energy == pytest.approx(0.047530702, abs=1e-8)
    at_nitrogen = np.array([1 / 3, 2 / 3]) @ sheet.cell
    assert (
        sheet.field(*at_nitrogen, name="N") > 1 > 0 > sheet.field(*at_nitrogen, name="B") == sheet.field(*at_nitrogen)
    )
    Path("bc.extxyz").write_text(f"{head}C 0 1.443375673 0\nB 1.25 0.7216878365 0\n")
    with pytest.raises(InputError, match="has C, and no field has that name"):
        solve_bulk(model, Phase("sheet", file="bc.extxyz"))
    with pytest.raises(InputError, match="the field Si is unknown"):
        solve_bulk(model, Phase("sheet", cell=np.eye(2), sites={"Si": [[0, 0]]}))


def test_other_runs_do_not_load_sympy():
    solve = "pgb.solve_bulk(pgb.Model.pfc(-0.3, -0.3, kernel='(1-k^2)^2'))"
    assert python("-c", f"import sys, pgb; {solve}; sys.exit('sympy' in sys.modules)").returncode == 0
