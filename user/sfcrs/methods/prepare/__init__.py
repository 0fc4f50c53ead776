"""What a line needs before the search: filters, deconvolution, statics, multiples and a datum."""
