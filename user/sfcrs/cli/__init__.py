"""What turns a function into a program: parameters, help, files and messages."""
