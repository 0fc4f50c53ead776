"""Noise on shot records: slow waves along the surface, hum and bursts."""
