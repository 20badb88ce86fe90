"""Measures of finished recordings."""
