"""Sample size, calibration and sweeps, on the engine."""
