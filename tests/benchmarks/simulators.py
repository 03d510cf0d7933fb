"""Simulated events a second against Ciw, which also keeps a record of every customer."""

import ciw
import numpy as np
from measure import growth, measure, relative_to
from scipy import stats

import bdlib as bd

RUNS, CIW_RUNS, SPARES = 20_000, 150, 5


def run_ciw(life, repair):
    """One unit with cold spares and one crew is a queue of failed units, run until it is full."""
    events, times = 0, []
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
        times.append(simulation.current_time)
    return events, np.array(times)


def report(title, ours, mean_life, theirs, truth, target):
    mine, other = measure(lambda: ours(RUNS), 3), measure(theirs, 2)
    # Each life ends in a failure, and every failure but the last few is followed by a repair.
    events = 2 * mine.result.samples.sum() / mean_life - RUNS * (SPARES + 1)
    print(f"\n{title}\n  {'':<8}{'runs':>8}{'events/s':>11}{'rel. error':>12}{'std. error':>12}")
    speeds = []
    for name, seconds, count, times in [
        ("bdlib", mine.seconds, events, mine.result.samples),
        ("Ciw", other.seconds, *other.result),
    ]:
        speeds.append(count / seconds)
        errors = f"{relative_to(truth)(times.mean()):>12.1e}{stats.sem(times) / truth:>12.1e}"
        print(f"  {name:<8}{len(times):>8,}{speeds[-1]:>11.2g}{errors}")
    ratio = speeds[0] / speeds[1]
    print(f"  speed-up {ratio:.0f}; target {target}: {'met' if ratio >= target else 'MISSED'}")
    growth(
        "Growth with the number of runs: that simulation",
        lambda runs: lambda: ours(runs).value,
        RUNS,
        lambda runs: relative_to(truth),
    )


def mttf_with_exponential_repair(life, rate):
    """An exact value for any life: just after each failure, the number failed is a Markov chain.

    During a life, the crew would finish a Poisson number of repairs if it never ran out of work.
    """
    mended = [life.expect(lambda t, j=j: stats.poisson.pmf(j, rate * t)) for j in range(SPARES)]
    moves = np.zeros((SPARES + 1, SPARES + 2))
    for failed in range(SPARES + 1):
        for j in range(failed):
            moves[failed, failed - j + 1] = mended[j]
        moves[failed, 1] += 1 - sum(mended[:failed])
    lives = np.linalg.solve(np.eye(SPARES + 1) - moves[:, :-1], np.ones(SPARES + 1))
    return lives[0] * life.mean()


def run():
    rate = 2.5
    chain = bd.RepairableSystem(failure_rate=1, repair_rate=rate, spares=SPARES).chain
    report(
        "Simulation of a chain",
        lambda runs: bd.simulate_passage_times(chain, 0, SPARES + 1, runs=runs, seed=0),
        1,
        lambda: run_ciw(ciw.dists.Exponential(1), ciw.dists.Exponential(rate)),
        sum((SPARES + 1 - k) * rate**k for k in range(SPARES + 1)),
        target=100,
    )
    rate = 2
    life, repair = stats.weibull_min(1.5), stats.expon(scale=1 / rate)
    report(
        "Simulation with a clock for each unit, and Weibull lives",
        lambda runs: bd.simulate_time_to_failure(
            life=life, repair=repair, spares=SPARES, runs=runs, seed=0
        ),
        life.mean(),
        lambda: run_ciw(ciw.dists.Weibull(1, 1.5), ciw.dists.Exponential(rate)),
        mttf_with_exponential_repair(life, rate),
        target=20,
    )
