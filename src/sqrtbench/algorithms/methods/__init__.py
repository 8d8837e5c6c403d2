"""One file or folder for each solver's name, and the few parts that several of them share."""
