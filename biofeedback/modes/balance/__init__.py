"""Standing balance: the trunk's lean against the wearer's own sway."""
