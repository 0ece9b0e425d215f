"""An average of small autoregressive networks (Hyndman and Athanasopoulos, Forecasting: Principles and Practice)."""

from chordcast.pool.nnetar.member import Nnetar

__all__ = ["Nnetar"]
