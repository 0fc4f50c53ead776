"""What several steps share: traces, operators, nodes and the area that they lie on."""
