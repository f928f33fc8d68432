"""The colours that mean the same in every figure, page and clip."""

INK, MUTED, OUTLINE = "#1b1f24", "#555d68", "#ffd21f"
PEAK, PREDICTED, MEASURED, NYQUIST = "#0a64c8", "#e0590b", "#0fae57", "#8a2be2"
VERDICT_COLOURS = {"clean": "#17753a", "faint": "#96600a", "moire": "#c0271c"}
