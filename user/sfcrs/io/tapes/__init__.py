"""SEG-Y, SU and SEG-2."""
