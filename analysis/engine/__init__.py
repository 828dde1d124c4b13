"""The numerics. They see an Evaluator and arrays, and know neither SPICE nor Django."""
