"""Brain networks: the coherence between electrodes, and the graphs of the strongest pairs."""

from vagus.analysis.network.epochs import EPOCH_S, EpochBuffer

__all__ = ["EPOCH_S", "EpochBuffer"]
