"""RSF, SEG-Y and SU files, and text tables."""
