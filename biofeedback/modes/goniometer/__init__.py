"""Joint angles, with no tone."""
