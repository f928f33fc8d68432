"""Measuring a camera from a photo of a chart, and predicting it before the shoot."""
