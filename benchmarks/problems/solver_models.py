"""Events on real solvers, most with a change of regime of their own near the limit.

None of the solvers is a dependency of the package. SWMM and Cantera come from PyPI (swmm-toolkit,
cantera), and ngspice and CalculiX (ccx) must be on the PATH.
"""

import contextlib
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import openturns as ot

from .event_models import gumbel, lognormal, normal, uniform
from .real import hydrogen_reactor, ignition_delay

_STORM = np.array([2, 3, 4, 6, 10, 24, 20, 12, 8, 5, 4, 2]) / 100  # Of the depth, each 5 minutes.
_SWMM = """[OPTIONS]
FLOW_UNITS LPS
INFILTRATION HORTON
FLOW_ROUTING DYNWAVE
START_DATE 01/01/2020
END_DATE 01/01/2020
END_TIME 02:00:00
REPORT_STEP 00:30:00
WET_STEP 00:00:30
ROUTING_STEP 10
[RAINGAGES]
gauge INTENSITY 0:05 1 TIMESERIES storm
[TIMESERIES]
{storm}
[SUBCATCHMENTS]
site gauge inlet {area} {paved} {width} 1 0
[SUBAREAS]
site 0.013 0.15 1.5 {storage} 25 OUTLET
[INFILTRATION]
site {wettest} {soaking} 4 7 0
[OUTFALLS]
river 0 FREE
{network}
"""
_POND = """creek 0 FREE
[STORAGE]
inlet 1 3.5 0 FUNCTIONAL 120 1 700 0 0
[ORIFICES]
outlet inlet river SIDE 0 {discharge} NO
[WEIRS]
spillway inlet creek TRANSVERSE 1.6 1.7 NO 0 0
[XSECTIONS]
outlet CIRCULAR 0.25 0 0 0
spillway RECT_OPEN 1.5 3 0 0
"""
_SEWER = """[JUNCTIONS]
inlet 1.2 6
manhole 0.6 6
[CONDUITS]
upper inlet manhole 120 {roughness} 0 0
lower manhole river 120 {roughness} 0 0
[XSECTIONS]
upper CIRCULAR {bore} 0 0 0
lower CIRCULAR {bore} 0 0 0
"""


@contextlib.contextmanager
def _silenced():
    """SWMM writes its progress to the process's own standard output."""
    kept = os.dup(1)
    with open(os.devnull, "w") as sink:
        os.dup2(sink.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _swmm(rain, paved, soaking, width, storage, area, network, read):
    from swmm.toolkit import solver

    storm = "\n".join(
        f"storm 0:{5 * k:02} {12 * max(rain, 0) * share}" for k, share in enumerate(_STORM)
    )
    values = {"paved": paved, "soaking": soaking, "width": width, "storage": storage, "area": area}
    with tempfile.TemporaryDirectory() as folder, _silenced():
        paths = [str(Path(folder, f"model.{suffix}")) for suffix in ("inp", "rpt", "out")]
        deck = _SWMM.format(storm=storm, wettest=5 * soaking, network=network, **values)
        Path(paths[0]).write_text(deck)
        solver.swmm_open(*paths)
        solver.swmm_start(0)
        peak = 0.0
        while solver.swmm_step():
            peak = max(peak, read(solver))
        solver.swmm_end()
        solver.swmm_close()
    return peak


def pond(rain, paved, soaking, width, storage, discharge):
    """Return the peak outflow in l/s of a detention pond, which has an orifice and a spillway."""
    from swmm.toolkit.shared_enum import LinkResult

    def outflow(solver):
        return sum(solver.link_get_result(link, LinkResult.FLOW) for link in (0, 1))

    network = _POND.format(discharge=discharge)
    return _swmm(rain, paved, soaking, width, storage, 5, network, outflow)


def sewer(rain, paved, soaking, width, storage, roughness, bore):
    """Return the greatest depth in m at the head of a sewer. It soars once the pipes run full."""
    from swmm.toolkit.shared_enum import NodeResult, ObjectType

    def depth(solver):
        inlet = solver.project_get_index(ObjectType.NODE, "inlet")
        return solver.node_get_result(inlet, NodeResult.DEPTH)

    network = _SEWER.format(roughness=roughness, bore=bore)
    return _swmm(rain, paved, soaking, width, storage, 2, network, depth)


def _ngspice(deck, pattern):
    done = subprocess.run(["ngspice", "-b"], input=deck, text=True, capture_output=True)
    found = re.search(pattern, done.stdout)
    return float(found[1]) if found else np.nan


def amplifier(signal, supply, collector, emitter, bias, beta):
    """Return the harmonic distortion in percent of a transistor stage, which may clip."""
    deck = f"""A common-emitter stage
Vcc vcc 0 {supply}
Vin in 0 sin({bias} {signal} 1k)
Rs in base 2k
Q1 out base e npn
Rc vcc out {collector}
Re e 0 {emitter}
.model npn npn(is=1e-14 bf={beta} vaf=80)
.options reltol=1e-5
.tran 10u 1.1m
.four 1k v(out)
.end
"""
    return _ngspice(deck, r"THD: (\S+) %")


def regulator(mains, capacitor, load, zener, feed, beta):
    """Return the least voltage of a rectifier and regulator, which drops out if the ripple dips."""
    deck = f"""A half-wave rectifier, a Zener diode and an emitter follower
Vac ac 0 sin(0 {mains} 100)
D1 ac raw rectifier
C1 raw 0 {capacitor}
R1 raw ref {feed}
D2 0 ref zener
Q1 raw ref out npn
Rl out 0 {load}
.model rectifier d(is=1e-9 n=1.7 rs=0.2)
.model zener d(bv={zener} ibv=1m rs=4)
.model npn npn(is=1e-13 bf={beta})
.options reltol=1e-5
.tran 50u 25m
.meas tran least min v(out) from=10m to=25m
.end
"""
    return _ngspice(deck, r"least\s+=\s+(\S+)")


def _calculix(deck):
    """Return the displacements that a deck prints last."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.inp").write_text(deck)
        done = subprocess.run(["ccx", "job"], cwd=folder, capture_output=True)
        words = Path(folder, "job.dat").read_text().split()
    return np.array(words[-3:], float) if words and not done.returncode else np.full(3, np.nan)


def _bar(cells, length, width, height):
    """Return a bar of one brick in each cell, held at one end. Nodes 1 to 4 are at the other."""
    corners = [(0, 0), (width, 0), (width, height), (0, height)]
    lines = ["*NODE"]
    for k, (j, (y, z)) in ((k, pair) for k in range(cells + 1) for pair in enumerate(corners, 1)):
        lines.append(f"{4 * k + j}, {length * (1 - k / cells):.8g}, {y:.8g}, {z:.8g}")
    lines.append("*ELEMENT, TYPE=C3D8I, ELSET=bar")
    for k in range(cells):
        lines.append(", ".join(map(str, [k + 1, *(4 * k + j for j in (5, 6, 7, 8, 1, 2, 3, 4))])))
    lines += ["*NSET, NSET=tip", "1, 2, 3, 4", "*NSET, NSET=read", "1", "*BOUNDARY"]
    return "\n".join([*lines, *(f"{4 * cells + j}, 1, 3" for j in range(1, 5))])


def bracket(load, pull, modulus, strength, hardening, height):
    """Return the deflection in mm of a steel cantilever, whose root may yield."""
    deck = f"""{_bar(4, 200, 20, height)}
*MATERIAL, NAME=steel
*ELASTIC
{modulus:.8g}, 0.3
*PLASTIC
{strength:.8g}, 0
{strength + hardening:.8g}, 1
*SOLID SECTION, ELSET=bar, MATERIAL=steel
*STEP
*STATIC
*CLOAD
tip, 3, {load / 4:.8g}
tip, 1, {pull / 4:.8g}
*NODE PRINT, NSET=read
U
*END STEP
"""
    return _calculix(deck)[2]


def buffer(load, modulus, height, gap, stiffness):
    """Return the deflection in mm of a cantilever, which may come to rest on a stiff pad."""
    springs = "\n".join(f"{100 + j}, {100 + j}, {j}" for j in (1, 2))
    deck = f"""*NODE
101, 200, 0, -50
102, 200, 20, -50
{_bar(4, 200, 20, height)}
101, 1, 3
102, 1, 3
*ELEMENT, TYPE=SPRINGA, ELSET=pad
{springs}
*SPRING, ELSET=pad, NONLINEAR

{-10 * stiffness:.8e}, {-10 - gap:.8e}
0., {-gap:.8e}
0., 10.
*MATERIAL, NAME=steel
*ELASTIC
{modulus:.8g}, 0.3
*SOLID SECTION, ELSET=bar, MATERIAL=steel
*STEP, NLGEOM
*STATIC
*CLOAD
tip, 3, {-load / 4:.8g}
*NODE PRINT, NSET=read
U
*END STEP
"""
    return -_calculix(deck)[2]


def premixer(temperature, pressure, ratio, branching, milliseconds):
    """Return the kelvins by which hydrogen and air heat up in a duct, in which they may ignite."""
    reactor, network = hydrogen_reactor(temperature, pressure, ratio, branching, 1)
    network.advance(milliseconds / 1e3)
    return reactor.T - temperature


@dataclass
class SolverEvent:
    """The solver's one output passes a threshold: from below if `side` is 1, from above if -1."""

    solver: str
    regime: str
    inputs: list
    function: object
    side: int
    threshold: float

    @property
    def distribution(self):
        return ot.JointDistribution([marginal for marginal, _ in self.inputs])

    @property
    def condition(self):
        return f"y0 {'>' if self.side > 0 else '<'} {self.threshold}"

    def __call__(self, point):
        return self.function(*map(float, point))


_SITE = [gumbel(24, 0.25), normal(55, 5), lognormal(8, 0.5), uniform(120, 260), uniform(2.5, 7.5)]
_DUCT = [normal(935, 12), uniform(1, 1.5), uniform(0.4, 0.7), lognormal(1, 0.1), lognormal(1, 0.2)]
SOLVER_EVENTS = {
    "pond": SolverEvent("SWMM", "a spillway opens", [*_SITE, normal(0.61, 0.04)], pond, 1, 180),
    "sewer": SolverEvent(
        "SWMM",
        "pipes run full",
        [*_SITE, lognormal(0.013, 0.08), normal(0.6, 0.01)],
        sewer,
        1,
        0.7,
    ),
    "amplifier": SolverEvent(
        "ngspice",
        "it clips",
        [
            lognormal(0.4, 0.12),
            normal(12, 0.3),
            normal(5100, 120),
            normal(1000, 25),
            normal(2.08, 0.05),
            lognormal(150, 0.3),
        ],
        amplifier,
        1,
        0.5,
    ),
    "regulator": SolverEvent(
        "ngspice",
        "it drops out",
        [
            normal(9.6, 0.4),
            lognormal(1e-3, 0.12),
            lognormal(25, 0.15),
            normal(5.6, 0.04),
            normal(330, 8),
            lognormal(100, 0.2),
        ],
        regulator,
        -1,
        4.5,
    ),
    "bracket": SolverEvent(
        "CalculiX",
        "it yields",
        [
            gumbel(1500, 0.2),
            normal(5000, 3000),
            lognormal(2.1e5, 0.04),
            lognormal(200, 0.07),
            lognormal(1e4, 0.2),
            normal(20, 0.3),
        ],
        bracket,
        1,
        3,
    ),
    "buffer": SolverEvent(
        "CalculiX",
        "a contact closes",
        [
            gumbel(1500, 0.2),
            lognormal(2.1e5, 0.04),
            normal(20, 0.3),
            normal(2.3, 0.1),
            lognormal(4000, 0.2),
        ],
        buffer,
        1,
        2.4,
    ),
    "premixer": SolverEvent("Cantera", "it ignites", _DUCT, premixer, 1, 20),
    "igniter": SolverEvent(
        "Cantera",
        "the chain stops branching",
        [normal(1090, 20), normal(2, 0.2), uniform(0.8, 1.2), *[lognormal(1, 0.1)] * 2],
        ignition_delay,
        1,
        0.4,
    ),
}
