"""Erlang's formula against the usual recursion, and staffing at a large load."""

import mpmath
import numpy as np
from measure import compare, growth, heading, measure, relative_to, row

import bdlib as bd

mpmath.mp.dps = 50


def recursion(servers, load):
    blocking = 1.0
    for k in range(1, servers + 1):
        blocking = load * blocking / (k + load * blocking)
    return blocking


def blocking_error(servers, share):
    return relative_to(recursion(servers, mpmath.mpf(share * servers)))


def erlang_b(servers, share, target=None):
    load = share * servers
    compare(
        f"Erlang B, {servers:,} servers at {share:.0%} load",
        lambda: bd.erlang_b(servers, load),
        "Python recursion",
        lambda: recursion(servers, load),
        blocking_error(servers, share),
        target,
    )


def run():
    erlang_b(100_000, 0.99, target=10)
    erlang_b(100_000, 0.9)
    erlang_b(100, 0.99)
    growth(
        "Growth with the number of servers: Erlang B at 99% load",
        lambda n: lambda: bd.erlang_b(n, 0.99 * n),
        100_000,
        lambda n: blocking_error(n, 0.99),
    )
    level, day = {"service_level": 0.8, "within": 0.1}, np.linspace(0, 200, 48)
    heading("Staffing")
    for name, arguments in {
        "load 1e5: blocking": {"arrival_rate": 1e5, "blocking": 0.01},
        "load 1e5: Erlang C": {"arrival_rate": 1e5, **level},
        "load 1e5: Erlang A": {"arrival_rate": 1e5, "patience_rate": 0.5, **level},
        "48 periods: Erlang C": {"arrival_rate": day, **level},
        "48 periods: Erlang A": {"arrival_rate": day, "patience_rate": 0.5, **level},
    }.items():
        row(name, measure(lambda given=arguments: bd.servers_needed(service_rate=1, **given), 3))
    growth(
        "Growth with the number of servers: mean wait of Erlang A",
        lambda n: (
            bd.QueueingSystem(arrival_rate=n, service_rate=1, servers=n, patience_rate=1).mean_wait
        ),
        100_000,
    )
