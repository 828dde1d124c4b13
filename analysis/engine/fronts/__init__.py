"""Trade-off fronts: between performances, and of a performance against yield."""
