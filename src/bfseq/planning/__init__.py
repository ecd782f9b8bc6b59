"""Sample size, calibration and sweeps: on the engine, and finished by simulation where it has no exact route."""
