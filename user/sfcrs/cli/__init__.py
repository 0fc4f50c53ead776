"""What turns a function into a program: parameters, help, files and messages."""

from sfcrs.cli.job import Data, Job
from sfcrs.cli.run import program

__all__ = ["Data", "Job", "program"]
