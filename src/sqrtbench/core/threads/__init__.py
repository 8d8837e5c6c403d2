"""Our one pool of threads: how many are allowed, and how Python and kernels share work with it."""
