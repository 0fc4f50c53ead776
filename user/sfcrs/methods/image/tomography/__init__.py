"""NIP-wave tomography. Start with `tomo`."""
