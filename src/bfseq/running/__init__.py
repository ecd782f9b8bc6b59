"""How long work runs: on workers, and with a progress bar. No statistics."""
