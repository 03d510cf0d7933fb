"""Zhernovyi and Kopytko (2021), equations (28)-(30): a series system with cold spares."""

from .formula import Formula

FORMULAS: tuple[Formula, ...] = ()
