"""The processes behind `sizewell serve`."""
