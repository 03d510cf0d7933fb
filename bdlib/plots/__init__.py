"""The book's figure style, and transition diagrams drawn from a model.

Importing this module changes no Matplotlib setting.
"""

from bdlib.plots._diagram import transition_diagram
from bdlib.plots._style import style, use_style

__all__ = ["style", "transition_diagram", "use_style"]
