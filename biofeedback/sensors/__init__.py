"""Live devices to named and timed samples, with their signal quality."""
