"""The thresholds by which a header value counts as faulty. All are ratios, so any unit will do."""

# So many times the usual value is far out, or cannot be a measurement at all.
LEAP, FAR, WILD, ABSURD = 1.5, 4, 10, 100
# Shares of the traces: strays are few, and most of the traces have to agree on a rule.
FEW, SOME, MAJORITY, MOST = 0.1, 0.2, 0.6, 0.8
# Lengths that differ by these shares of themselves, or of the longest offset, agree.
EXACTLY, CLOSELY, FAIRLY, ROUGHLY = 0.01, 0.02, 0.05, 0.1
GAP = 3  # longest offsets, or station intervals: no line has a wider hole
ROLLING = 1.5  # longest offsets: a longer line has a spread that rolls along
SCATTER = 4  # median misfits: a word that is further off disagrees
FANNING = 0.3  # beyond its ends, a line may turn aside by this share of the way
