"""The constants that were fitted to the design sets, and not derived.

The study `auto_gears_constants` halves and doubles each, and scores the design sets again.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    # Each benchmark's odds against the equations' average, before any rolling error is seen.
    # The naive forecast's are these times the root of the number of errors: Schwarz's price for
    # the one thing that it does not estimate.
    naive: float = 0.2
    seasonal_naive: float = 0.3
    mean: float = 0.8
    autoregression: float = 0.6
    # A panel has fitted its equations to series like this one, so there those odds are lower.
    in_a_panel: float = 0.02
    # The autoregression returns this share of the way to the mean at each step.
    reversion: float = 0.25

    # What one rolling error is worth, as a share of an independent one. The equations are so alike
    # that it pays to average them, and not to pick one.
    worth: float = 0.55
    worth_among_equations: float = 0.2
    # The benchmarks are judged over a memory so many times as long as the equations are.
    longer_memory: float = 4.0

    # The scale of Student's t, in typical errors.
    width: float = 1.22
    # Errors grow as this power of the lead, less the next two for a rough and a seasonal series.
    growth: float = 0.63
    growth_if_rough: float = 0.35
    growth_if_seasonal: float = 0.25
    # The errors, for each step ahead, at which a lead's own count as much as that growth.
    errors_for_a_lead: float = 6.0
    # The errors beyond a quantile at which the series' own shape counts as much as Student's.
    errors_for_a_tail: float = 10.0
