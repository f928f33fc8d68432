"""Frames from clips, cameras, streams and bursts; and clips written."""
