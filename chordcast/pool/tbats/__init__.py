"""Trigonometric seasons, Box-Cox, ARMA errors and a damped trend (De Livera, Hyndman and Snyder 2011)."""

from chordcast.pool.tbats.member import Tbats

__all__ = ["Tbats"]
