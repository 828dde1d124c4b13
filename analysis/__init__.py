"""Circuit analysis: the problem, the engine, the simulator, the methods, and their runs."""
