"""`python -m sfcrs.programs > docs/programs.md` writes the reference of all programs."""

from sfcrs.cli.reference import reference
from sfcrs.programs import catalogue

print(reference(catalogue()), end="")
