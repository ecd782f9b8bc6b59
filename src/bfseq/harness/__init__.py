"""The harness runs the engine and the simulator, compares their results and gives verdicts."""
