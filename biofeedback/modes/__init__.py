"""One folder for each kind of feedback, and what several of them share."""
