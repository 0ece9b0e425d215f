"""Members that statsforecast fits. It takes seconds to import, so that waits until one of them is fitted."""

from chordcast.pool.statsforecast.members import Ces, Croston, Dotm, Imapa, SfArima, SfEts, SfTbats

__all__ = ["Ces", "Croston", "Dotm", "Imapa", "SfArima", "SfEts", "SfTbats"]
