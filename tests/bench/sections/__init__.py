"""The measurements behind docs/performance.md: one function a section, each returning what is stored."""
from . import (accuracy, arithmetic, crossover, disclosure, finished, matching, online, paper, passes, scale, statistics,
               workers)

ALL = {section.__name__: section for section in (
    finished.finished, passes.dense, scale.scale, crossover.crossover, workers.workers, workers.wide, accuracy.accuracy,
    arithmetic.kernels, arithmetic.arithmetic, paper.epoch, paper.link, paper.memory, passes.peers, paper.protocols,
    paper.sweeps, paper.schemes, matching.matching, paper.stream, online.serving, paper.cluster,
    disclosure.labels, disclosure.rounding, statistics.statistics)}
