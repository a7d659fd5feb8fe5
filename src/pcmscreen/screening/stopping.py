"""`splits: auto`: few splits for a hopeless hypothesis, and more for a promising one.

A hypothesis that stops keeps the p-value of its splits so far, which is above 0.1 by every rule.
So a p-value below 0.1 is always that of all `AUTO_SPLITS`, and those levels hold as they would
without stopping. Statistics are `[split, hypothesis]`, with NaN for a split that was not run.
"""

import numpy as np

from pcmscreen.core.arrays import BoolArray, FloatArray

# After this many splits, a hypothesis stops if its mean statistic is below this.
_HOPELESS = {1: 0.0, 2: 0.3, 3: 0.55, 4: 0.7, 5: 0.8, 6: 0.9, 8: 0.95, 10: 0.95}


def goes_on(statistics: FloatArray) -> BoolArray:
    """Return which hypotheses get another split after these, of which there is at least one."""
    return np.asarray(statistics.mean(axis=0) >= _HOPELESS.get(len(statistics), -np.inf))
