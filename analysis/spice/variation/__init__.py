"""The statistics that netlists carry or are given, as parameters of the problem."""
