"""Turn rates and states into text that Matplotlib can set, and measure it."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import sympy
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from bdlib.plots._style import INK

FONT_SIZE = 14.0
_LARGEST_MAGNIFICATION = 1.25


@dataclass(frozen=True)
class Label:
    text: str
    is_math: bool = False

    def size(self) -> tuple[float, float]:
        """Width and height in points, at FONT_SIZE."""
        font = FontProperties(size=FONT_SIZE)
        lines = [
            text_to_path.get_text_width_height_descent(line, font, ismath=self.is_math)
            for line in self.text.split("\n")
        ]
        return max(line[0] for line in lines), sum(max(line[1], FONT_SIZE) for line in lines)


def label_of(value: Any) -> Label:
    """Numbers and SymPy expressions are set as mathematics; anything else stays plain text."""
    if isinstance(value, sympy.Basic):
        return _symbolic_label(value)
    if isinstance(value, Integral | Fraction):
        return Label(str(value))
    if isinstance(value, Real):
        mantissa, _, exponent = f"{float(value):.4g}".partition("e")
        if not exponent:
            return Label(mantissa)
        factor = "" if mantissa == "1" else rf"{mantissa}{{\times}}"
        return Label(f"${factor}10^{{{int(exponent)}}}$", is_math=True)
    return Label(str(value))


def _symbolic_label(expression: sympy.Basic) -> Label:
    latex = sympy.latex(expression, fold_short_frac=True)
    # Braces take the space from round a sign, so that k + 1 fits in a small circle.
    latex = latex.replace(" + ", "{+}").replace(" - ", "{-}")
    label = Label(f"${latex}$", is_math=True)
    try:
        label.size()
    except ValueError:  # mathtext knows only a part of LaTeX
        return Label(str(expression))
    return label


class ScaledText(Text):
    """Text that shrinks with its axes, so that labels laid out in data units never collide."""

    def __init__(self, ax: Axes, x: float, y: float, label: Label) -> None:
        super().__init__(x, y, label.text, color=INK, fontsize=FONT_SIZE, clip_on=False)
        self.set(parse_math=label.is_math, usetex=False, in_layout=False)
        self.set(horizontalalignment="center", verticalalignment="center")
        self._diagram_axes = ax

    def draw(self, renderer: Any) -> None:
        ax = self._diagram_axes
        points_per_unit = ax.bbox.width / ax.viewLim.width / renderer.points_to_pixels(1.0)
        self.set_fontsize(FONT_SIZE * min(abs(points_per_unit), _LARGEST_MAGNIFICATION))
        super().draw(renderer)
