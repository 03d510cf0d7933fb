"""Classical queueing formulas that the publications do not print."""

from .formula import Formula

FORMULAS: tuple[Formula, ...] = ()
