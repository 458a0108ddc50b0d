"""Small made-up nets in Turtle, solved with no store on disk."""

from pathlib import Path

import numpy as np
import pyoxigraph as ox

from hfkg.estimator.assembly.problem import assemble
from hfkg.estimator.methods import estimate
from hfkg.estimator.options import Options
from hfkg.estimator.reading.inputs import read_inputs
from hfkg.ontology.blank_nodes import name_blank_nodes
from hfkg.store.memory import MemoryView

EXAMPLES = Path(__file__).parents[2] / "examples"
PREFIXES = """
@prefix : <urn:test:> . @prefix step: <urn:hfkg:id:step/> .
@prefix hfgt: <urn:hfkg:hfgt#> . @prefix est: <urn:hfkg:estimation#> .
@prefix unit: <http://qudt.org/vocab/unit/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""
# Goods are made at a mill, and shipped from there to a shop.
MILL = """
:goods a hfgt:Operand . :mill a hfgt:TransformationResource . :shop a hfgt:IndependentBuffer .
:producing a hfgt:TransformationProcess ; hfgt:output :goods .
:carrying a hfgt:TransportationProcess ; hfgt:input :goods ; hfgt:output :goods .
:make a hfgt:Capability ; hfgt:resource :mill ; hfgt:process :producing ; hfgt:destination :mill .
:ship a hfgt:Capability ; hfgt:resource :mill ; hfgt:process :carrying ;
    hfgt:origin :mill ; hfgt:destination :shop .
:store a hfgt:Place ; hfgt:operand :goods ; hfgt:buffer :mill .
:shelf a hfgt:Place ; hfgt:operand :goods ; hfgt:buffer :shop .
:road a hfgt:Transit ; hfgt:transition :ship .
:arrival a hfgt:Finish ; hfgt:transition :ship .
"""


class Answer:
    """An estimate. `answer["make"]` is that quantity in each step."""

    def __init__(self, turtle, method="general", base="urn:test:", **options):
        view, options = MemoryView(), Options(method=method, **options)
        triples = name_blank_nodes(ox.parse(PREFIXES + turtle, ox.RdfFormat.TURTLE), "test")
        view.add(ox.serialize(triples, format=ox.RdfFormat.N_TRIPLES))
        self.problem = assemble(read_inputs(view, options), options)
        self.estimate, self._base = estimate(self.problem, options), base
        self.objective = sum(self.estimate.objective.values())

    def __getitem__(self, name):
        find = self.problem.dynamics.unknowns.net.quantities.find
        return self.estimate.values[:, find([self._base + name])[0]].tolist()


def mill(steps, more, length=1, **options):
    horizon = f":h a est:Horizon ; est:stepCount {steps} ; est:stepLength {length} ."
    return Answer(MILL + horizon + more, **options)


def exactly(quantity, *values):
    """Exact measurements of a quantity, step by step. None leaves a step open."""
    return "".join(
        f"[] a est:Measurement ; est:sums :{quantity} ; est:scenario step:{step} ; "
        f"est:value {np.float64(value):.17e} ; est:stddev 0 .\n"
        for step, value in enumerate(values, 1)
        if value is not None
    )
