"""What every other folder uses: errors, arrays, numbers as text, and declared parameters."""
