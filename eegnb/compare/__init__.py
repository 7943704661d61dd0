"""Try every removal method on one recording, and recommend one."""

from eegnb.compare.comparison import compare

__all__ = ["compare"]
