"""Whatever is public is a promise: it stays, it is in the reference, and it has an example."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest

import bdlib
from bdlib import formulas, plots

MODULES = {"bdlib": bdlib, "formulas": formulas, "plots": plots}

# A line may be added, or gain an optional parameter. None may be taken away or otherwise changed.
# Indented lines are the members of a class; a line that ends in a comma goes on in the next.
PROMISED = """
bdlib.BirthDeath(births, deaths)
  .birth_rate(k)
  .death_rate(k)
  .decay_rate(*, log=False)
  .from_functions(birth, death, last_state=None)
  .generator()
  .hitting_probability(start, target, *, before=None, log=False)
  .last_state
  .mean_passage_time(start, target, *, log=False)
  .mean_time_above(k, *, log=False)
  .mean_time_below(k, *, log=False)
  .mean_time_outside(k, *, log=False)
  .passage_time(start, target)
  .quasi_stationary(*, log=False)
  .shape
  .sojourn_time(start, within)
  .states
  .stationary(states=None, *, log=False)
  .transient(t, start, states=None)
  .with_constant_tail(births, deaths)
bdlib.ChainEstimate(births, deaths, chain, exposure, ups, downs)
  .births
  .chain
  .deaths
  .downs
  .exposure
  .ups
bdlib.ColdStandbyPair(*, lives, repairs)
  .lives
  .mttf()
  .process
  .reliability(t)
  .repairs
  .time_to_failure()
bdlib.Design(spares, crews, cost, system)
  .cost
  .crews
  .spares
  .system
bdlib.Deterministic(value)
  .cdf(t)
  .mean()
  .sf(t)
  .value
bdlib.Empirical(durations)
  .cdf(t)
  .durations
  .mean()
  .sf(t)
bdlib.Estimate(value, low, high, standard_error=None, samples=None)
  .high
  .low
  .samples
  .standard_error
  .value
bdlib.Exponential(*, rate)
  .cdf(t)
  .mean()
  .rate
  .sf(t)
bdlib.MarkovChain(rates)
  .from_generator(Q, states=None)
  .generator()
  .hitting_probability(start, target, *, before=None, log=False)
  .mean_passage_time(start, target, *, log=False)
  .passage_time(start, target)
  .rates
  .shape
  .sojourn_time(start, within)
  .states
  .stationary(states=None, *, log=False)
  .transient(t, start, states=None)
bdlib.ModelError extends ValueError
bdlib.PassageTime()
  .cdf(t)
  .isf(q)
  .laplace(s)
  .mean()
  .moment(order)
  .pdf(t)
  .ppf(q)
  .sf(t)
  .std()
  .var()
bdlib.QueueingSystem(*, arrival_rate, service_rate, servers=1, capacity=None, population=None,
      patience_rate=0, join_probability=None)
  .abandonment_probability()
  .arrival_rate
  .balking_probability()
  .blocking_probability(*, log=False)
  .capacity
  .chain
  .join_probability
  .mean_busy_period(*, log=False)
  .mean_number()
  .mean_queue_length()
  .mean_response_time()
  .mean_wait()
  .patience_rate
  .population
  .servers
  .service_level(within)
  .service_rate
  .shape
  .throughput()
  .utilization()
  .wait_probability()
  .waiting_time()
bdlib.RepairableSystem(*, failure_rate, repair_rate, units=1, spares=0, crews=1, needed=None,
      standby_failure_rate=0, fails_while_down=False)
  .availability()
  .availability_at(t)
  .chain
  .crews
  .fails_while_down
  .failure_frequency()
  .failure_rate
  .mean_cycle_time()
  .mean_downtime()
  .mtbf(*, log=False)
  .mttf(*, log=False)
  .needed
  .reliability(t)
  .repair_rate
  .shape
  .spares
  .standby_failure_rate
  .time_to_failure()
  .unavailability(*, log=False)
  .units
  .unreliability(t)
bdlib.SamplePath(times, states)
  .states
  .times
bdlib.SemiMarkov(holding, routing)
  .from_races(clocks)
  .hitting_probability(start, target, *, before=None, log=False)
  .jump_probabilities()
  .mean_passage_time(start, target, *, log=False)
  .passage_time(start, target)
  .shape
  .sojourn_time(start, within)
  .states
  .stationary(states=None, *, log=False)
bdlib.UnstableError extends ModelError
bdlib.cheapest_design(*, failure_rate, repair_rate, spare_cost, crew_cost, units=1, needed=None,
      standby_failure_rate=0, fails_while_down=False, availability=None, mttf=None,
      reliability=None, mission=None, most_spares=200, most_crews=inf)
bdlib.erlang_b(servers, load, *, log=False)
bdlib.erlang_c(servers, load, *, log=False)
bdlib.estimate_chain(times, states, *, confidence=0.95)
bdlib.estimate_rate(events, exposure, *, confidence=0.95)
bdlib.max_load(servers, *, blocking)
bdlib.servers_needed(*, arrival_rate, service_rate, blocking=None, service_level=None, within=None,
      mean_wait=None, abandonment=None, patience_rate=0)
bdlib.simulate_passage_times(process, start, target, *, runs, confidence=0.95, seed=None,
      executor=None, progress=None)
bdlib.simulate_path(process, start, *, until, seed=None)
bdlib.simulate_time_to_failure(*, life, repair, units=1, spares=0, crews=1, needed=None,
      standby_failure_rate=0, runs, confidence=0.95, seed=None, executor=None, progress=None)
formulas.CATALOGUE
formulas.Chain(birth=birth(k), death=death(k), last=r, constant_from=None)
  .birth
  .constant_from
  .death
  .last
  .parameters
formulas.Formula(id, description, quantity, written, conditions, chain=<factory>, where=<factory>,
      as_printed=None, correction='', counterexample=<factory>)
  .as_printed
  .at(**indices)
  .chain
  .conditions
  .correction
  .counterexample
  .description
  .equation
  .evaluate(**values)
  .expression
  .id
  .latex
  .quantity
  .quantity_latex
  .source
  .where
  .written
formulas.P of 2
  .definition()
formulas.ProofError extends AssertionError
formulas.T of 2
formulas.T_above of 1
formulas.T_below of 1
formulas.T_out of 1
formulas.birth of 1
formulas.c
formulas.check(*formulas, up_to=6)
formulas.death of 1
formulas.exact_hitting_probabilities(births, deaths, target, *, before=None)
formulas.exact_passage_times(births, deaths, target, *, order=1)
formulas.exact_stationary(births, deaths)
formulas.get(id)
formulas.i
formulas.j
formulas.k
formulas.lam
formulas.m
formulas.mu
formulas.n
formulas.p of 1
formulas.prove(*formulas)
formulas.prove_identity(left, right, *, given=True, induction=None, chain=None)
formulas.r
formulas.s
formulas.smallest_counterexample(formula, *, up_to=6)
plots.design_chart(measure, *, rho, ax=None, units=1, spares=0, crews=1, needed=None, standby=0,
      fails_while_down=False, label=None)
plots.style()
plots.transition_diagram(chain, *, ax=None, states=None, shaded=(), state_labels=None,
      positions=None, edge_labels=None)
plots.use_style()
"""


def is_ours(value):
    """Whether a function or a class was written in bdlib, and not in SymPy or Python."""
    named = inspect.isroutine(value) or inspect.isclass(value)
    return named and (getattr(value, "__module__", None) or "").startswith("bdlib")


def members(cls):
    """The public fields (as None), properties and methods of a class, inherited ones too."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    found = dict.fromkeys(field.name for field in fields)
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        parts = (getattr(member, part, None) for part in ("fget", "func", "__func__"))
        if name not in found and any(map(is_ours, (member, *parts))):
            found[name] = member
    return {name: found[name] for name in sorted(found) if not name.startswith("_")}


def parameters(function):
    """The parameters with their defaults, as they would be written."""
    kept = [
        each.replace(annotation=each.empty)
        for name, each in inspect.signature(function).parameters.items()
        if name != "self" and not name.startswith("_")
    ]
    return str(inspect.Signature(kept))


def description(name, value):
    """The lines of PROMISED for one name."""
    if not is_ours(value):
        return [name]
    if not inspect.isclass(value):
        return [name + parameters(value)]
    if issubclass(value, Exception):
        return [f"{name} extends {value.__base__.__name__}"]
    states = f" of {', '.join(map(str, value.nargs))}" if hasattr(value, "nargs") else ""
    lines = [name + (states or parameters(value))]
    for each, member in members(value).items():
        is_attribute = member is None or isinstance(member, property | cached_property)
        lines.append(f"  .{each}" + ("" if is_attribute else parameters(getattr(value, each))))
    return lines


def has_example(documented):
    examples = doctest.DocTestParser().get_examples(documented.__doc__ or "")
    checked = [each for each in examples if not each.options.get(doctest.SKIP)]
    return any(each.want for each in checked)


def without_example(name, value):
    """A member may leave its example to the class, but a field needs only to be described."""
    lacking = [] if has_example(value) else [name]
    examples = doctest.DocTestParser().get_examples(value.__doc__ or "")
    shown = "".join(each.source for each in examples)
    for each, member in members(value).items() if inspect.isclass(value) else ():
        if member is None:
            continue
        member = member.__func__ if isinstance(member, classmethod) else member
        if not (member.__doc__ and (has_example(member) or re.search(rf"\.{each}\b", shown))):
            lacking.append(f"{name}.{each}")
    return lacking


def not_in_reference(name, value, reference):
    """What the page's autodoc directives, and the docstrings that they print, leave out."""
    module, _, short = name.partition(".")
    if not is_ours(value):
        return [] if f"`{short}`" in reference else [name]
    target = name if module == "bdlib" else f"bdlib.{module}"
    directive = re.search(
        rf"\.\. auto\w+:: {re.escape(target)}(?:\(\))?\n((?: +:.*\n)*)", reference
    )
    options = directive[1].split() if directive else []
    if not directive or (module != "bdlib" and ":members:" not in options):
        return [name]
    missing = []
    for each, member in members(value).items() if inspect.isclass(value) else ():
        option = ":members:" if each in vars(value) else ":inherited-members:"
        listed = member is not None and option in options
        if not (listed or re.search(rf"\b{each}\b", value.__doc__)):
            missing.append(f"{name}.{each}")
    return missing


PUBLIC = {
    f"{prefix}.{name}": getattr(module, name)
    for prefix, module in MODULES.items()
    for name in module.__all__
}


@pytest.fixture(scope="module")
def reference(root):
    return (root / "book" / "manual" / "reference.md").read_text(encoding="utf-8")


def test_the_public_names_and_their_parameters_are_those_promised():
    found = [line for name, value in PUBLIC.items() for line in description(name, value)]
    assert found == re.sub(r",\n +", ", ", PROMISED).strip().splitlines()


@pytest.mark.parametrize("module", MODULES.values(), ids=MODULES)
def test_nothing_else_looks_public(module):
    seen = {name for name, value in vars(module).items() if not inspect.ismodule(value)}
    assert {name for name in seen if not name.startswith("_")} == set(module.__all__)


def test_a_counterexample_has_the_attributes_that_its_finder_promises():
    found = formulas.smallest_counterexample("ZK21-4a")
    assert list(members(type(found))) == ["parameters", "printed", "true"]


def test_everything_public_has_an_example():
    ours = {name: value for name, value in PUBLIC.items() if is_ours(value)}
    assert [x for name, value in ours.items() for x in without_example(name, value)] == []


def test_everything_public_is_in_the_reference(reference):
    missing = [not_in_reference(name, value, reference) for name, value in PUBLIC.items()]
    assert [name for names in missing for name in names] == []


def test_the_reference_has_nothing_private(reference):
    named = re.findall(r"\.\. auto(?:class|function|exception):: ([\w.]+)", reference)
    assert named
    assert set(named) <= set(PUBLIC)


def test_a_new_method_is_noticed(monkeypatch):
    def undocumented(self, size=3):
        """It has words, but no example."""

    undocumented.__module__ = bdlib.BirthDeath.__module__
    monkeypatch.setattr(bdlib.BirthDeath, "extra", undocumented, raising=False)
    assert "  .extra(size=3)" in description("chain", bdlib.BirthDeath)
    assert without_example("chain", bdlib.BirthDeath) == ["chain.extra"]


@pytest.mark.parametrize(
    ("name", "removed", "missing"),
    [
        ("bdlib.erlang_b", ":: bdlib.erlang_b", "bdlib.erlang_b"),
        ("bdlib.MarkovChain", ":inherited-members:", "bdlib.MarkovChain.sojourn_time"),
        ("formulas.prove", ":members:", "formulas.prove"),
        ("formulas.lam", "`lam`", "formulas.lam"),
    ],
)
def test_a_gap_in_the_reference_is_noticed(reference, name, removed, missing):
    assert missing in not_in_reference(name, PUBLIC[name], reference.replace(removed, ""))
