"""Other programs' files to samples. Tidy CSV is just one case of the one tolerant reader."""
