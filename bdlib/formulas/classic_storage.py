"""Mean times to data loss of redundant arrays, which the publications do not print."""

from .formula import Formula

FORMULAS: tuple[Formula, ...] = ()
