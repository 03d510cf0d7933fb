"""Zhernovyi and Zhernovyi (2025), sections 2 and 3.4: general results and series systems."""

from .formula import Formula

GENERAL: tuple[Formula, ...] = ()
SERIES: tuple[Formula, ...] = ()
