"""One module for each method: its options, its run, its result and its report."""
