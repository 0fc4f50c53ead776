"""The methods, as functions on the model's types. They know no files and no command line."""
