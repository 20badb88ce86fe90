"""Guided exercises: a personal model of one movement, and a follower that judges by it."""
