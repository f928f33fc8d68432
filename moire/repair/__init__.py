"""Taking a pattern out, and keeping the size."""
