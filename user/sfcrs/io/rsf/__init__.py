"""RSF files, and the lines, sections and cubes that they hold."""
