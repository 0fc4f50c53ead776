"""Finds and mends faults in trace headers. `mend=n` turns all of it off.

`scalars` has faults that every trace shares, `coordinates` and `elevations` those of single traces.
Their thresholds are in `limits`. Each mend adds to a list of notes, which becomes one warning.
"""
