"""One file or folder for each solver's name, with its own kernels."""
