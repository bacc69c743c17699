"""Integrands on which rules are judged, in sets that map a name to a model.

Choices are tuned on `tuning()` alone, so that `held_out()` shows whether they carry over.
"""

from .model import Floats, InputModel, Model
from .sets import held_out, normal_inputs, tuning

__all__ = ["Floats", "InputModel", "Model", "held_out", "normal_inputs", "tuning"]
