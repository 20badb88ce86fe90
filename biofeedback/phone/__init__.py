"""What the phone app runs under Pyodide: the standard library and msgspec, and no clock."""
