"""Band-pass, gain, mute and resampling."""
