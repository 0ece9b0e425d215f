"""Seasonal ARIMA with the automatic order search of Hyndman and Khandakar (2008)."""

from chordcast.pool.arima.member import Arima

__all__ = ["Arima"]
