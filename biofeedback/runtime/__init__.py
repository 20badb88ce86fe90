"""The engine against the real clock: processes, the loop, trials and snapshots."""
