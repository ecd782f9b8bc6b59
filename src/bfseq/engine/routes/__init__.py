"""From stopping regions to probabilities. A route knows nothing of how the regions arose."""
