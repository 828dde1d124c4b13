"""One module for each solver. It has a function `solve(task, generator, settings)`."""
