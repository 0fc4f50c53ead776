"""Surface multiples. `demultiple` runs their `prediction`, `search` and `subtraction`."""
