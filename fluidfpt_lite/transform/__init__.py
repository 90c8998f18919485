"""The transform route: E[exp(-w T)], its moments, and its numerical inversion."""
