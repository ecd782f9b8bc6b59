"""Runs the engine and the simulator, compares them and gives verdicts."""
