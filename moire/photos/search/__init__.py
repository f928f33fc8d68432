"""Looking for bands in a resize, for patterns in the source, and for colour moiré that is there already."""
