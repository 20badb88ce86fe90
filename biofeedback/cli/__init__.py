"""The command line. It calls `workflows`, and prints what comes back."""
