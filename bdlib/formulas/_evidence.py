"""How the result of a proof or a check is worded."""

import textwrap
from dataclasses import dataclass

from .catalogue import CATALOGUE
from .formula import Formula


@dataclass(frozen=True, repr=False)
class Evidence:
    """What a proof or a check established, one statement after another."""

    statements: tuple[str, ...]

    def __repr__(self) -> str:
        # Lines break between obligations and words, never inside a relation.
        glued = [text.replace(" <= ", "~<=~").replace(" = ", "~=~") for text in self.statements]
        lines = (
            textwrap.fill(text, 88, subsequent_indent="    ", break_on_hyphens=False)
            for text in glued
        )
        return "\n".join(lines).replace("~", " ")


def statement(formula: Formula, verb: str, details: str) -> str:
    """Word a result. The formula index looks for "<id> <verb>: ", so only entries get that form."""
    if formula in CATALOGUE:
        return f"{formula.id} {verb}: {details}"
    return f"The formula given was {verb} ({details})"
