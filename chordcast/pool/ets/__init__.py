"""Exponential smoothing state space models (Hyndman, Koehler, Ord and Snyder 2008)."""

from chordcast.pool.ets.member import Ets

__all__ = ["Ets"]
