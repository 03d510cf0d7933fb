"""Simulated events a second against Ciw, which also keeps a record of every customer."""

import ciw
import numpy as np
from measure import measure
from scipy import stats

import bdlib as bd

RUNS, CIW_RUNS, SPARES = 20_000, 150, 5


def events_in_ciw(life, repair):
    """One unit with cold spares and one crew is a queue of failed units, run until it is full."""
    events = 0
    ciw.seed(0)
    for _ in range(CIW_RUNS):
        network = ciw.create_network(
            arrival_distributions=[life],
            service_distributions=[repair],
            number_of_servers=[1],
            queue_capacities=[SPARES - 1],
        )
        simulation = ciw.Simulation(network)
        while (
            not simulation.nodes[0].number_of_individuals
            > simulation.nodes[0].number_accepted_individuals
        ):
            node = simulation.find_next_active_node()
            simulation.current_time = node.next_event_date
            simulation.event_and_return_nextnode(node)
            events += 1
    return events


def report(title, ours, mean_life, theirs, target):
    mine, other = measure(ours, 3), measure(theirs, 1)
    # Each life ends in a failure, and every failure but the last few is followed by a repair.
    events = 2 * mine.result.samples.sum() / mean_life - RUNS * (SPARES + 1)
    speeds = np.array([events / mine.seconds, other.result / other.seconds])
    ratio = speeds[0] / speeds[1]
    print(
        f"\n{title}\n  bdlib {speeds[0]:.2g} events a second ({mine.megabytes:.0f} MB), "
        f"{events / RUNS:.0f} a run\n  Ciw   {speeds[1]:.2g} events a second, "
        f"{other.result / CIW_RUNS:.0f} a run; it records more for each event\n"
        f"  speed-up {ratio:.0f}; target {target}: {'met' if ratio >= target else 'MISSED'}"
    )


def run():
    chain = bd.RepairableSystem(failure_rate=1, repair_rate=2.5, spares=SPARES).chain
    report(
        "Simulation of a chain",
        lambda: bd.simulate_passage_times(chain, 0, SPARES + 1, runs=RUNS, seed=0),
        1,
        lambda: events_in_ciw(ciw.dists.Exponential(1), ciw.dists.Exponential(2.5)),
        target=100,
    )
    life, repair = stats.weibull_min(1.5), stats.lognorm(0.8, scale=0.3)
    report(
        "Simulation with Weibull lives and lognormal repairs",
        lambda: bd.simulate_time_to_failure(
            life=life, repair=repair, spares=SPARES, runs=RUNS, seed=0
        ),
        life.mean(),
        lambda: events_in_ciw(ciw.dists.Weibull(1, 1.5), ciw.dists.Lognormal(np.log(0.3), 0.8)),
        target=20,
    )
