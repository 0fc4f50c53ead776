"""SEG-D: demultiplexed shot records of the revisions 0 to 3, as the SEG has published them."""
