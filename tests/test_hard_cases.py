"""Small inputs that break the usual methods. The answers come from exact or 80-digit arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.stats

import bdlib as bd


def test_eight_cold_spares_do_not_cancel():
    chain = bd.BirthDeath([1e-4] * 9, [1] * 9)
    assert chain.mean_passage_time(0, 9) == pytest.approx(1.000200030004001e36, rel=1e-14)


def test_an_overloaded_room_of_1100_does_not_overflow():
    law = bd.BirthDeath([2] * 1100, [1] * 1100).stationary()
    assert law[-1] == pytest.approx(0.5, rel=1e-14)
    assert law @ np.arange(1101) == pytest.approx(1099, rel=1e-14)


def test_a_share_below_float_range():
    chain = bd.BirthDeath(np.full(10**6, 950_000), np.arange(1, 10**6 + 1))
    assert chain.stationary(10**6) == 0
    decades = chain.stationary(10**6, log=True) / math.log(10)
    assert 10 ** (decades + 566) == pytest.approx(8.517, abs=5e-4)


@pytest.mark.parametrize("up", [1000, Fraction(1000)])
def test_a_small_hitting_probability(up):
    chance = bd.BirthDeath([0] + [up] * 7, [1] * 7 + [0]).hitting_probability(7, 0)
    assert chance == pytest.approx(Fraction(999, 10**24 - 1), rel=1e-14, abs=0)


def test_two_separate_chains_as_one():
    with pytest.raises(bd.ModelError, match=r"closed classes \{0, 1\}, \{2, 3\}"):
        bd.BirthDeath([1, 0, 1], [1, 0, 1]).stationary()


def test_an_absorbing_state():
    chain = bd.BirthDeath([1], [0])
    assert chain.stationary().tolist() == [0, 1]
    assert (chain.mean_passage_time(0, 1), chain.mean_passage_time(1, 0)) == (1, math.inf)


def test_a_periodic_jump_chain():
    assert bd.BirthDeath([1, 1], [2, 2]).stationary() == pytest.approx([4 / 7, 2 / 7, 1 / 7], 1e-15)


def test_time_to_failure_is_not_time_between_failures():
    pair = bd.BirthDeath([Fraction(2, 1000), Fraction(1, 1000)], [Fraction(1, 10)] * 2)
    assert (pair.mean_passage_time(0, 2), pair.mean_time_below(2)) == (51_500, 51_000)
    assert pair.stationary(2) == Fraction(1, 5101)


def test_raid_5_without_the_shortcut():
    array = bd.BirthDeath([Fraction(10, 100_000), Fraction(9, 100_000)], [Fraction(1, 24), 0])
    assert array.mean_passage_time(0, 2) == Fraction(125_570_000, 27)


def test_a_stiff_transient():
    failure = bd.BirthDeath([1e-4] * 9, [1] * 9).passage_time(0, 9)
    assert failure.cdf(1e36) == pytest.approx(0.632046979262, abs=1e-12)
    absorbed = bd.BirthDeath([1e-4] * 9, [1] * 8 + [0])
    assert absorbed.transient(1e36, 0, 9) == pytest.approx(0.632046979262, abs=1e-12)


def test_a_rare_loss_within_a_year():
    shards = bd.BirthDeath(0.00405 * np.arange(20, 16, -1), np.arange(1, 5) * 365 / 6.5)
    assert shards.passage_time(0, 4).cdf(1) == pytest.approx(2.843289658e-11, abs=1e-20)


def test_erlang_c_where_factorials_overflow():
    queue = bd.QueueingSystem(arrival_rate=487, service_rate=1, servers=500)
    for waits in (bd.erlang_c(500, 487), queue.wait_probability()):
        assert waits == pytest.approx(0.4464745453031, abs=1e-13)


def test_a_queue_whose_powers_overflow():
    queue = bd.QueueingSystem(arrival_rate=2, service_rate=1, capacity=1100)
    assert (queue.blocking_probability(), queue.mean_number()) == pytest.approx((0.5, 1099), 1e-14)


def test_erlang_b_below_float_range():
    queue = bd.QueueingSystem(arrival_rate=950_000, service_rate=1, servers=10**6, capacity=10**6)
    for logarithm in (bd.erlang_b(10**6, 950_000, log=True), queue.blocking_probability(log=True)):
        assert 10 ** (logarithm / math.log(10) + 566) == pytest.approx(8.517, abs=5e-4)


def test_too_few_agents_is_an_error_and_not_a_negative_wait():
    calls = {"arrival_rate": 44.34 / 1800, "service_rate": 1 / 646}
    with pytest.raises(
        bd.UnstableError, match=r"the load 15\.91 needs at least 16 servers, not 14"
    ):
        bd.QueueingSystem(servers=14, **calls).mean_wait()
    assert bd.QueueingSystem(servers=17, **calls).mean_wait() == pytest.approx(425.87969, abs=1e-5)
    with pytest.raises(bd.ModelError, match=r"servers is 14\.01"):
        bd.QueueingSystem(servers=14.01, **calls)


def test_staffing_is_not_rounded():
    calls = {"arrival_rate": 100 / 30, "service_rate": 1 / 3}
    assert bd.servers_needed(service_level=0.8, within=0.33, **calls) == 14
    levels = [bd.QueueingSystem(servers=n, **calls).service_level(0.33) for n in (13, 14)]
    assert levels == pytest.approx([0.794912, 0.887853], abs=1e-6)


def test_the_reliability_cases_as_systems():
    spares = bd.RepairableSystem(failure_rate=1e-4, repair_rate=1, spares=8)
    assert spares.mttf() == pytest.approx(1.000200030004001e36, rel=1e-14)
    assert spares.unreliability(1e36) == pytest.approx(0.632046979262, abs=1e-12)
    pair = bd.RepairableSystem(
        failure_rate=Fraction(1, 1000), repair_rate=Fraction(1, 10), units=2, needed=1
    )
    assert (pair.mttf(), pair.mtbf(), pair.unavailability()) == (51_500, 51_000, Fraction(1, 5101))
    raid = bd.RepairableSystem(
        failure_rate=Fraction(1, 100_000), repair_rate=Fraction(1, 24), units=10, needed=9
    )
    assert raid.mttf() == Fraction(125_570_000, 27)
    shards = bd.RepairableSystem(
        failure_rate=0.00405, repair_rate=365 / 6.5, units=20, needed=17, crews=math.inf
    )
    assert shards.unreliability(1) == pytest.approx(2.843289658e-11, abs=1e-20)


def test_the_general_chains():
    with pytest.raises(bd.ModelError, match=r"closed classes \{0, 1\}, \{2, 3\}"):
        bd.MarkovChain({(0, 1): 1, (1, 0): 1, (2, 3): 1, (3, 2): 1}).stationary()
    absorbed = bd.MarkovChain.from_generator([[-1, 1], [0, 0]])
    assert absorbed.stationary().tolist() == [0, 1]
    assert (absorbed.mean_passage_time(0, 1), absorbed.mean_passage_time(1, 0)) == (1, math.inf)
    with pytest.raises(bd.ModelError, match="looks transposed"):
        bd.MarkovChain.from_generator([[-1, 2], [1, -2]])


def test_a_trap_in_a_set():
    stay = bd.Exponential(rate=1)
    process = bd.SemiMarkov({"a": stay, "b": stay}, {("a", "out"): 1, ("b", "b"): 1})
    assert [process.sojourn_time(start, {"a", "b"}).mean() for start in "ab"] == [1, math.inf]


@pytest.mark.parametrize(
    ("life", "repair", "mean", "variance"),
    [
        (bd.Exponential(rate=1), bd.Deterministic(0.5), 3.541494082536798, 11.37689026060233),
        (
            scipy.stats.gamma(2, scale=0.5),
            scipy.stats.uniform(),
            4.694528049465325,
            16.71549086817614,
        ),
    ],
)
def test_cold_standby(life, repair, mean, variance):
    pair = bd.ColdStandbyPair(lives=life, repairs=repair)
    assert (pair.mttf(), pair.time_to_failure().var()) == pytest.approx((mean, variance), rel=1e-12)
