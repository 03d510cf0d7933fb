"""The simulators against the exact methods, with which they share no numerical code."""

import math
import re
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import numpy as np
import pytest
import sympy
from scipy import stats

import bdlib as bd

passages, failures, Fixed = bd.simulate_passage_times, bd.simulate_time_to_failure, bd.Deterministic


def exp(rate):
    return bd.Exponential(rate=rate)


repair = stats.lognorm(0.8, scale=0.4)
line = bd.BirthDeath([1, 2, 1], [3, 0.5, 1])
PASSAGES = {
    "up": (line, 0, 3),
    "either end": (line, 1, {0, 3}),
    "fractions": (bd.BirthDeath([Fraction(1)] * 2, [2, 2]), 2, 0),
    "constant tail": (bd.BirthDeath.with_constant_tail([3, 3], [2, 4]), 9, 0),
    "runaway, upwards": (bd.BirthDeath.with_constant_tail([3], [1]), 0, 150),
    "functions": (bd.BirthDeath.from_functions(lambda k: 2, lambda k: k), 1, 0),
    "functions that end": (bd.BirthDeath.from_functions(lambda k: 4 - k, lambda k: 2 * k), 4, 0),
    "chain": (
        bd.MarkovChain(
            {
                ("a", "b"): 2,
                ("a", "c"): 1,
                ("b", "a"): 5,
                ("b", "d"): 1,
                ("c", "b"): 1e-1,
                ("c", "d"): 0,
            }
        ),
        "a",
        "d",
    ),
    "races": (
        bd.SemiMarkov.from_races(
            {(0, 0): Fixed(1), (0, 1): stats.weibull_min(2), (1, 0): exp(3), (1, 2): repair}
        ),
        0,
        2,
    ),
    "routing": (bd.SemiMarkov({0: stats.gamma(2)}, {(0, 0): repair.cdf, (0, 1): repair.sf}), 0, 1),
    "pair": (
        bd.ColdStandbyPair(
            lives=(exp(1), stats.uniform(0, 2)), repairs=bd.Empirical([0.2, 0.9])
        ).process,
        0,
        3,
    ),
}


def assert_follows(found, law):
    assert abs(found.value - float(law.mean())) < 4 * found.standard_error
    times = np.quantile(found.samples, [0.1, 0.5, 0.9])
    assert law.cdf(times) == pytest.approx([0.1, 0.5, 0.9], abs=2 / math.sqrt(len(found.samples)))


@pytest.mark.parametrize("name", PASSAGES)
def test_samples_follow_the_exact_law(name):
    process, start, target = PASSAGES[name]
    assert_follows(
        passages(process, start, target, runs=10_000, seed=1), process.passage_time(start, target)
    )


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"spares": 2},
        {"units": 3, "needed": 1, "crews": 2},
        {"units": 3, "spares": 2, "crews": 0},
        {"units": 4, "needed": 2, "spares": 2, "crews": math.inf, "standby_failure_rate": 0.7},
    ],
)
def test_exponential_systems(design):
    exact = bd.RepairableSystem(failure_rate=1, repair_rate=1.5, **design)
    found = failures(life=stats.expon(), repair=exp(1.5), runs=10_000, seed=2, **design)
    assert_follows(found, exact.time_to_failure())


def test_a_pair_with_general_laws():
    life = stats.weibull_min(2.5)
    found = failures(life=life, repair=repair, spares=1, runs=10_000, seed=3)
    assert_follows(found, bd.ColdStandbyPair(lives=life, repairs=repair).time_to_failure())


def test_units_and_repairs_keep_their_age():
    """Two units in parallel, with lives and repairs of two stages, as a chain of those stages."""
    rates = {}
    for a in (1, 2):
        for b in (1, 2):
            rates[("both", a, b), ("both", 2, b) if a == 1 else ("one", b, 1)] = 2
            link = ("both", a, b), ("both", a, 2) if b == 1 else ("one", a, 1)
            rates[link] = rates.get(link, 0) + 2
            rates[("one", a, b), ("one", 2, b) if a == 1 else "down"] = 2
            rates[("one", a, b), ("one", a, 2) if b == 1 else ("both", a, 1)] = 6
    laws = {"life": stats.gamma(2, scale=1 / 2), "repair": stats.gamma(2, scale=1 / 6)}
    found = failures(**laws, units=2, needed=1, runs=40_000, seed=4)
    assert_follows(found, bd.MarkovChain(rates).passage_time(("both", 1, 1), "down"))


def test_a_repair_that_ends_at_a_failure_is_too_late():
    assert (
        failures(life=Fixed(0.1), repair=Fixed(0.1), spares=1, runs=2).samples.tolist() == [0.2] * 2
    )
    found = failures(life=Fixed(5), repair=bd.Empirical([4, 5]), spares=1, runs=10_000, seed=5)
    assert abs(found.value - 15) < 4 * found.standard_error


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_intervals_cover_at_their_level(confidence):
    step, trials = bd.BirthDeath([1, 1], [0, 0]), 600
    found = (passages(step, 0, 2, runs=400, seed=k, confidence=confidence) for k in range(trials))
    covered = sum(each.low <= 2 <= each.high for each in found)
    assert stats.binomtest(covered, trials, confidence).pvalue > 0.005


@pytest.mark.parametrize("runs", [2, 5, 9_000])
def test_the_interval_is_students_even_for_few_runs(runs):
    found = passages(line, 0, 1, runs=runs, seed=6, confidence=0.9)
    low, high = stats.ttest_1samp(found.samples, 0).confidence_interval(0.9)
    assert found.standard_error == pytest.approx(stats.sem(found.samples), rel=1e-12)
    assert (found.low, found.high) == pytest.approx((max(low, 0), high), rel=1e-10)


def test_a_seed_fixes_the_samples():
    def samples(seed):
        return passages(line, 0, 3, runs=9_000, seed=seed).samples

    rng = np.random.default_rng(7)
    assert np.array_equal(samples(7), samples(rng))
    assert not np.array_equal(samples(7), samples(rng))
    assert len(np.unique(samples(None))) == 9_000
    assert passages(line, 1, 1, runs=2).samples.tolist() == [0, 0]


def assert_same_samples(executor):
    jobs = [
        lambda **options: failures(life=stats.weibull_min(2), repair=repair, spares=1, **options),
        *(
            lambda case=PASSAGES[x], **options: passages(*case, **options)
            for x in ("functions", "races", "pair")
        ),
    ]
    for job in jobs:
        alone, shared = (job(runs=17_000, seed=8, executor=each) for each in (None, executor))
        assert np.array_equal(alone.samples, shared.samples)


def test_threads_give_the_same_samples():
    with ThreadPoolExecutor(2) as executor:
        assert_same_samples(executor)


def test_a_process_pool_gives_the_same_samples():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert_same_samples(executor)
        local = bd.SemiMarkov({0: exp(1)}, {(0, 1): lambda t: 1})
        with pytest.raises(bd.ModelError, match="top level of a module"):
            passages(local, 0, 1, runs=2, executor=executor)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:distributed")
def test_a_dask_cluster_gives_the_same_samples():
    from distributed import Client, LocalCluster

    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster,
        Client(cluster) as client,
    ):
        assert_same_samples(client.get_executor())


def test_working_memory_does_not_grow_with_the_runs():
    def working(runs):
        tracemalloc.start()
        passages(line, 0, 1, runs=runs, seed=0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - 8 * runs

    working(100)  # loads the modules
    assert working(1_000_000) < 1.2 * working(50_000)


@pytest.mark.parametrize("progress", [True, False, None])
def test_the_bar_shows_when_asked(progress, capsys):
    passages(line, 0, 3, runs=500, progress=progress)
    assert ("500/500" in capsys.readouterr().err) == bool(progress)


def test_a_path_spends_its_time_as_the_stationary_law_says():
    queue = bd.BirthDeath.with_constant_tail([1], [2])
    path = bd.simulate_path(queue, 0, until=8_000, seed=9)
    assert (path.times[0], path.times[-1], path.states[-1]) == (0, 8_000, path.states[-2])
    assert set(np.abs(np.diff(path.states[:-1]))) == {1}
    shares = np.bincount(path.states[:-1], np.diff(path.times))[:3] / 8_000
    assert shares == pytest.approx([0.5, 0.25, 0.125], abs=0.025)
    absorbed = bd.simulate_path(bd.MarkovChain({((0, 0), "end"): 1e6}), (0, 0), until=5, seed=0)
    assert absorbed.states.tolist() == [(0, 0), "end", "end"]


eight = bd.RepairableSystem(failure_rate=1e-4, repair_rate=1, spares=8)
REFUSED = {
    "about 2e+32 events each": lambda: passages(eight.chain, 0, 9, runs=10),
    "mean_passage_time and passage_time give": lambda: passages(
        bd.MarkovChain.from_generator(eight.chain.generator()), 0, 9, runs=10
    ),
    "1,000,000 events a run and 1,000,000,000 in all; if lives and repairs": lambda: failures(
        life=exp(1e-4), repair=exp(1), spares=8, runs=10
    ),
    "which spends the budget": lambda: failures(
        life=stats.weibull_min(2, scale=1e4), repair=repair, spares=8, runs=9_000
    ),
    "may never be reached": lambda: passages(bd.BirthDeath([0, 1], [1, 1]), 1, 2, runs=10),
    "infinitely many jumps on average": lambda: passages(
        bd.BirthDeath.with_constant_tail([1], [1]), 1, 0, runs=10
    ),
    "never fails": lambda: failures(life=exp(0), repair=repair, runs=10),
    "runs is 1": lambda: passages(line, 0, 3, runs=1),
    "the limit is 100,000,000": lambda: passages(line, 0, 3, runs=10**12),
    "for 95% write 0.95": lambda: passages(line, 0, 3, runs=9, confidence=95),
    "seed is 'a'": lambda: passages(line, 0, 3, runs=9, seed="a"),
    "executor is 4": lambda: passages(line, 0, 3, runs=9, executor=4),
    "progress is 'yes'": lambda: passages(line, 0, 3, runs=9, progress="yes"),
    "such as a system's chain": lambda: passages(eight, 0, 3, runs=9),
    "simulate one at a time": lambda: passages(bd.BirthDeath([[1], [2]], [1]), 0, 1, runs=9),
    "the rates are symbols": lambda: passages(
        bd.BirthDeath([sympy.Symbol("x")], [1]), 0, 1, runs=9
    ),
    "life is 100": lambda: failures(life=100, repair=repair, runs=9),
    "the limit is 10,000": lambda: failures(life=repair, repair=repair, units=10**6, runs=9),
    "until is inf": lambda: bd.simulate_path(line, 0, until=math.inf),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(bd.ModelError, match=re.escape(message)):
        REFUSED[message]()
