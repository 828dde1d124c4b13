"""Reports as plain data, and the tables and figures that methods share."""
