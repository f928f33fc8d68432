"""Taking out the patterns that a smaller size cannot hold."""

from moire.repair.stripes.rounds import Protected, without_stripes

__all__ = ["Protected", "without_stripes"]
