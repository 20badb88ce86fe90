"""Joint angles and the pose of the body, from samples alone."""
