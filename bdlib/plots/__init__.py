"""The book's figure style, transition diagrams drawn from a model, and design charts.

Importing this module changes no Matplotlib setting.
"""

from bdlib.plots._design_chart import design_chart
from bdlib.plots._diagram import transition_diagram
from bdlib.plots._style import style, use_style

__all__ = ["design_chart", "style", "transition_diagram", "use_style"]
