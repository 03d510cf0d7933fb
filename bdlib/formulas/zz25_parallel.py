"""Zhernovyi and Zhernovyi (2025), sections 3.1-3.3: parallel systems."""

from .formula import Formula

FORMULAS: tuple[Formula, ...] = ()
