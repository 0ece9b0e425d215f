"""GRATIS (Kang, Hyndman and Li 2020): diverse series from random mixture autoregressions."""
