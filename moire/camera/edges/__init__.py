"""Slanted edges: finding them, measuring each, and summing them up."""
