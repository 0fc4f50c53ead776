"""The types that methods work on. They know no files, no command line and no compiled code."""
