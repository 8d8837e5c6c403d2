"""Starting, pinning, stopping and killing workers."""
