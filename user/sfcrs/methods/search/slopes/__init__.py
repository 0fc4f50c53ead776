"""Local slopes by plane-wave destruction, and the attributes that follow from them."""
