"""Multi-step forecasting strategies for any regressor, after Ben Taieb (2014)."""

from tsval.strategies.base import Strategy
from tsval.strategies.multi_step import (
    Average,
    BlockRecursive,
    Boost,
    Direct,
    DirRec,
    MultiOutput,
    Rectify,
    Recursive,
)

__all__ = [
    "Average",
    "BlockRecursive",
    "Boost",
    "DirRec",
    "Direct",
    "MultiOutput",
    "Rectify",
    "Recursive",
    "Strategy",
]
