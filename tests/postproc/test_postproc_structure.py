"""Dislocations, the map of the excess energy, and the views of a three-dimensional boundary."""

import json
import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from commands import assert_one_message, require
from hypothesis import given, settings
from hypothesis import strategies as st
from reports import Report
from scipy.interpolate import CubicSpline

import postproc
from postproc.structure.atoms import find_atoms, neighbour_counts
from postproc.structure.excess import excess_energy
from postproc.structure.grains import periodic_cell
from postproc.structure.surface import isosurface


def lattice_constant(result):
    return 4 * math.pi / math.sqrt(3) / np.linalg.norm(result.grains[0].leading[0])


@pytest.mark.parametrize(("case", "angle"), [("low angle", math.radians(-10)), ("sigma 7", math.acos(13 / 14))])
def test_dislocations_obey_frank_and_bilby(solved, command, case, angle):
    found, a = (
        json.loads(command("dislocations", solved(case), "--json").stdout),
        lattice_constant(postproc.load(solved(case))),
    )
    assert found["frank_bilby"] == pytest.approx([-2 * math.sin(angle / 2), 0])
    vectors = np.array([each["burgers"] for each in found["dislocations"]])
    assert len(vectors) > 15
    # The Σ7 in the crystal's own frame has pairs of cores, whose vectors add to √3 a.
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(a if case == "low angle" else math.sqrt(3) * a, rel=1e-6)
    slack = a / np.ptp(found["y"]) if case == "low angle" else 1e-8
    assert found["content"] == pytest.approx(found["frank_bilby"], abs=slack)


def test_each_dislocation_lies_at_a_five_and_a_seven_and_across_their_bond(solved):
    result = postproc.load(solved("low angle"))
    a, atoms = lattice_constant(result), find_atoms(result, 1, [(-40, 40), (-30, 330), (0, 0)])
    counts, (x, y, _) = neighbour_counts(atoms), atoms.positions.T
    fives, sevens = (atoms.positions[(counts == n) & (abs(x) < 20) & (abs(y - 150) < 160), :2] for n in (5, 7))
    found = postproc.dislocations(result, y=(0, 300)).dislocations
    assert len(found) == np.count_nonzero(abs(fives[:, 1] - 150) < 150) >= 6
    for position, burgers in found:
        five, seven = (sites[np.linalg.norm(sites - position, axis=1).argmin()] for sites in (fives, sevens))
        assert np.linalg.norm((five + seven) / 2 - position) < a
        # The lattice is squeezed on the side of the five, and ∮ du anticlockwise points to the right of that side.
        bond = (five - seven) / np.linalg.norm(five - seven)
        assert (burgers[0] * bond[1] - burgers[1] * bond[0]) / a == pytest.approx(1, abs=0.25)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-500, 500), st.floats(1, 150), st.floats(1, 150))
def test_neighbouring_stretches_count_each_dislocation_once(solved, start, first, second):
    result, ends = postproc.load(solved("low angle")), np.cumsum([start, first, second])
    one, other, both = (
        postproc.dislocations(result, ends[list(pair)]).dislocations for pair in ((0, 1), (1, 2), (0, 2))
    )
    np.testing.assert_allclose(one + other, both, atol=1e-6)


def test_what_has_no_dislocations_to_count_says_so(solved, command):
    crowded = postproc.dislocations(postproc.load(solved("small")))
    assert (crowded.dislocations, crowded.content) == ([], None)
    assert "overlap too much" in crowded.note
    assert "overlap too much" in command("dislocations", solved("small")).stdout
    perfect = postproc.dislocations(postproc.load(solved("identical")))
    assert (perfect.dislocations, perfect.content, perfect.note) == ([], (0, 0), "")
    assert_one_message(command("dislocations", solved("bcc")), "phases in 2D")
    with pytest.raises(postproc.InputError, match="melt"):
        postproc.dislocations(postproc.load(solved("melt")))


def test_the_excess_energy_averages_to_gamma_and_has_the_boundarys_period(solved):
    result = postproc.load(solved("sigma 5"))
    period = periodic_cell(result)[0, 0]
    plane, excess = excess_energy(result, period)
    along_y = CubicSpline(plane, excess.mean(axis=1))(np.linspace(0, period, 101))
    assert along_y[:-1].mean() == pytest.approx(result.summary["gamma"], rel=0.01)
    assert along_y[0] == pytest.approx(along_y[-1], rel=0.01)
    assert np.ptp(excess, axis=1).max() < 0.1 * np.ptp(along_y)  # the cores of a tilt run along its axis
    other_form = excess_energy(postproc.load(solved("sigma 5 as lp")), period)[1]
    np.testing.assert_allclose(other_form, excess, atol=0.01 * excess.max())


@pytest.mark.slow
def test_the_excess_energy_shows_the_screw_dislocations_of_a_twist(solved):
    """Layers that cross at an angle are joined by screws that lie d / (2 sin(angle / 2)) apart."""
    result = postproc.load(solved("crossed layers"))
    plane, excess = excess_energy(result, 150)
    profile = max(excess.mean(axis=0), excess.mean(axis=1), key=np.ptp)
    crests = plane[1:-1][(profile[1:-1] > np.maximum(profile[:-2], profile[2:])) & (profile[1:-1] > profile.mean())]
    assert np.diff(crests).mean() == pytest.approx(math.pi / math.sin(math.radians(10)), rel=0.01)
    assert np.ptp(profile) > 0.2 * profile.mean()


def test_an_isosurface_is_closed_and_holds_its_volume():
    x, y, z = np.meshgrid(*[np.arange(30.0)] * 3, indexing="ij")
    for centre, share in ((14.3, 1), (0.0, 1 / 2)):  # a ball, and one that the box cuts in half
        vertices, triangles = isosurface(10 - np.sqrt((x - centre) ** 2 + (y - 15) ** 2 + (z - 14.6) ** 2))
        assert np.linalg.det(vertices[triangles]).sum() / 6 == pytest.approx(share * 4000 * math.pi / 3, rel=0.02)
        edges = {(face[side], face[side - 1]) for face in triangles.tolist() for side in range(3)}
        assert edges == {edge[::-1] for edge in edges}


PROBE = """<pre id="probe"></pre><script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
(async () => {
  const canvas = document.querySelector("canvas"), slider = document.querySelector("input"), looks = {};
  async function look(name) {
    await new Promise((done) => setTimeout(done, 200));
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    const covered = pixels.filter((part, place) => place % 4 == 3 && part).length / (pixels.length / 4);
    looks[name] = [covered, pixels.reduce((sum, part, place) => (31 * sum + part) % 1000000007, 0)];
  }
  canvas.scrollIntoView();
  await look("first");
  for (const [kind, clientX] of [["down", 100], ["move", 220], ["up", 220]])
    canvas.dispatchEvent(new PointerEvent("pointer" + kind, { clientX, clientY: 50, bubbles: true }));
  await look("dragged");
  for (let count = 0; count < 8; count++) canvas.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowLeft" }));
  await look("back");
  canvas.dispatchEvent(new KeyboardEvent("keydown", { key: "-" }));
  await look("smaller");
  if (slider) {
    slider.value = 150;
    slider.dispatchEvent(new Event("input"));
    await look("core");
  }
  const broken = [...document.images].filter((image) => !image.naturalWidth).length;
  const fetched = performance.getEntriesByType("resource").length;
  document.getElementById("probe").textContent = JSON.stringify({ looks, errors, broken, fetched });
})();
</script>"""


@pytest.mark.slow
@pytest.mark.parametrize("case", ["sigma 5", "crossed layers"])
def test_the_view_turns_in_a_browser_with_no_network(solved, case):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    require(browser, "chromium")
    index = postproc.write_report(solved(case), "out")
    assert Report(index).figures >= {"block", "excess-energy"}
    # Alone in its folder, so that it cannot lean on the files beside it.
    Path("alone.html").write_text(index.read_text("utf-8").replace("</body>", f"{PROBE}</body>"), "utf-8")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    options = ["--headless", "--no-first-run", *(f"--disable-{part}" for part in quiet)]
    options += ["--no-sandbox"] * (os.geteuid() == 0) + ["--host-resolver-rules=MAP * ~NOTFOUND"]
    options += [f"--user-data-dir={Path('profile').resolve()}", "--virtual-time-budget=5000", "--dump-dom"]
    done = subprocess.run([browser, *options, Path("alone.html").resolve().as_uri()], capture_output=True, timeout=120)
    found = json.loads(re.search(rb'<pre id="probe">(.*?)</pre>', done.stdout)[1])
    assert (found["errors"], found["broken"], found["fetched"]) == ([], 0, 0)
    looks = found["looks"]
    assert 0.15 < looks["first"][0] < 0.8
    assert looks["dragged"][1] != looks["first"][1]
    assert looks["back"][0] == pytest.approx(looks["first"][0], abs=1e-3)
    assert looks["smaller"][0] == pytest.approx(looks["first"][0] / 1.2**2, rel=0.05)
    assert ("core" in looks) == (case == "sigma 5")
    assert 0 < looks.get("core", [1e-3])[0] < 0.9 * looks["smaller"][0]
