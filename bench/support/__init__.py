"""What the benchmark scripts share. See docs/benchmarks.md.

A script imports this package before NumPy, so that a missing library ends in a message and not in a traceback.
"""
from .script import require

require(numpy="NumPy", scipy="SciPy", threadpoolctl="threadpoolctl")
