"""How long until, and how often? Birth-death chains, computed without cancellation.

The public interface is what this package, :mod:`bdlib.formulas` and :mod:`bdlib.plots` export.
Everything else is private.

>>> import bdlib as bd
>>> bd.BirthDeath(births=[1, 1], deaths=[10, 10]).mean_passage_time(0, 2)
12.0
"""

from bdlib.errors import ModelError, UnstableError
from bdlib.estimation import ChainEstimate, Estimate, estimate_chain, estimate_rate
from bdlib.processes.birth_death import BirthDeath
from bdlib.processes.laws import Deterministic, Empirical, Exponential
from bdlib.processes.markov_chain import MarkovChain
from bdlib.processes.passage_time import PassageTime
from bdlib.processes.semi_markov import SemiMarkov
from bdlib.simulation.passages import simulate_passage_times
from bdlib.simulation.paths import SamplePath, simulate_path
from bdlib.simulation.repairable import simulate_time_to_failure
from bdlib.systems.cold_standby import ColdStandbyPair
from bdlib.systems.design import Design, cheapest_design
from bdlib.systems.erlang import erlang_b, erlang_c, max_load
from bdlib.systems.queueing import QueueingSystem
from bdlib.systems.repairable import RepairableSystem
from bdlib.systems.staffing import servers_needed

__all__ = [
    "BirthDeath",
    "ChainEstimate",
    "ColdStandbyPair",
    "Design",
    "Deterministic",
    "Empirical",
    "Estimate",
    "Exponential",
    "MarkovChain",
    "ModelError",
    "PassageTime",
    "QueueingSystem",
    "RepairableSystem",
    "SamplePath",
    "SemiMarkov",
    "UnstableError",
    "cheapest_design",
    "erlang_b",
    "erlang_c",
    "estimate_chain",
    "estimate_rate",
    "max_load",
    "servers_needed",
    "simulate_passage_times",
    "simulate_path",
    "simulate_time_to_failure",
]
