"""Residual statics. Start with `statics`, which correlates each trace with its model trace."""
