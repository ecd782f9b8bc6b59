"""Moved to `bfseq.engine.effective_size`."""

from bfseq.engine.effective_size import effective_sizes as effective_sizes
