"""Black-box optimization with hybrids of particle swarms and estimation of distribution algorithms.

The names in `__all__` are public. Every module below this one is internal.
"""

from importlib.metadata import version

from swarmeda.errors import SpecError, SwarmedaError
from swarmeda.local import Result, minimize

__version__ = version("swarmeda")
__all__ = ["Result", "SpecError", "SwarmedaError", "minimize"]
