"""What holds in every mode. It reads no clock and does no I/O."""
